\ node 0: g
\ node 1: a
\ node 2: b
\ node 3: c
\* dof *\
Minimize
OBJ: active_2_0 + active_3_1 + null_0_3 + null_1_2 + null_2_1 + null_3_0
Subject To
dofs_0: null_0_3 <= 1
dofs_1: null_1_2 <= 1
dofs_2: null_2_1 <= 1
dofs_3: null_3_0 <= 1
radio_0: active_2_0 <= 1
radio_1: active_3_1 <= 1
radio_2: active_2_0 <= 1
radio_3: active_3_1 <= 1
suppress_2_1: null_1_2 + null_2_1 >= 1
suppress_3_0: null_0_3 + null_3_0 >= 1
wanted_2_0: active_2_0 >= 1
wanted_3_1: active_3_1 >= 1
Binaries
active_2_0
active_3_1
null_0_3
null_1_2
null_2_1
null_3_0
End
