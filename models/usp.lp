\ node 0: g
\ node 1: a
\ node 2: b
\ node 3: c
\* usp *\
Maximize
OBJ: ratio
Subject To
busy_0: load_1 + load_2 <= 3
busy_1: load_1 + load_3 <= 3
busy_2: load_2 <= 3
busy_3: load_3 <= 3
carry_1: active_1_0 + active_1_1 + active_1_2 - load_1 >= 0
carry_2: active_2_0 + active_2_1 + active_2_2 - load_2 >= 0
carry_3: active_3_0 + active_3_1 + active_3_2 - load_3 >= 0
dofs_0_0: null_0_3_0 <= 1
dofs_0_1: null_0_3_1 <= 1
dofs_0_2: null_0_3_2 <= 1
dofs_1_0: null_1_2_0 <= 1
dofs_1_1: null_1_2_1 <= 1
dofs_1_2: null_1_2_2 <= 1
dofs_2_0: null_2_1_0 <= 1
dofs_2_1: null_2_1_1 <= 1
dofs_2_2: null_2_1_2 <= 1
dofs_3_0: null_3_0_0 <= 1
dofs_3_1: null_3_0_1 <= 1
dofs_3_2: null_3_0_2 <= 1
fair_1: - ratio + share_1 >= 0
fair_2: - 2 ratio + share_2 >= 0
fair_3: - 2 ratio + share_3 >= 0
fair_at_most_all: ratio <= 1
radio_0_0: active_1_0 + active_2_0 <= 1
radio_0_1: active_1_1 + active_2_1 <= 1
radio_0_2: active_1_2 + active_2_2 <= 1
radio_1_0: active_1_0 + active_3_0 <= 1
radio_1_1: active_1_1 + active_3_1 <= 1
radio_1_2: active_1_2 + active_3_2 <= 1
relay_1: load_1 - load_3 - share_1 = 0
relay_2: load_2 - share_2 = 0
relay_3: load_3 - share_3 = 0
suppress_2_1_0: active_2_0 + active_3_0 - null_1_2_0 - null_2_1_0 <= 1
suppress_2_1_1: active_2_1 + active_3_1 - null_1_2_1 - null_2_1_1 <= 1
suppress_2_1_2: active_2_2 + active_3_2 - null_1_2_2 - null_2_1_2 <= 1
suppress_3_0_0: active_1_0 + active_2_0 + active_3_0 - null_0_3_0 - null_3_0_0
 <= 1
suppress_3_0_1: active_1_1 + active_2_1 + active_3_1 - null_0_3_1 - null_3_0_1
 <= 1
suppress_3_0_2: active_1_2 + active_2_2 + active_3_2 - null_0_3_2 - null_3_0_2
 <= 1
Bounds
 0 <= load_1 <= 3
 0 <= load_2 <= 3
 0 <= load_3 <= 3
 ratio <= 1
 0 <= share_2 <= 2
 0 <= share_3 <= 2
Generals
load_1
load_2
load_3
share_2
share_3
Binaries
active_1_0
active_1_1
active_1_2
active_2_0
active_2_1
active_2_2
active_3_0
active_3_1
active_3_2
null_0_3_0
null_0_3_1
null_0_3_2
null_1_2_0
null_1_2_1
null_1_2_2
null_2_1_0
null_2_1_1
null_2_1_2
null_3_0_0
null_3_0_1
null_3_0_2
share_1
End
