\ node 0: g
\ node 1: a
\ node 2: b
\ node 3: c
\* joint *\
Maximize
OBJ: ratio
Subject To
carry_1_0: - flow_1_0 + lasts_0 >= 0
carry_2_0: - flow_2_0 + lasts_1 >= 0
carry_3_1: - flow_3_1 + lasts_1 >= 0
carry_3_2: - flow_3_2 + lasts_0 >= 0
fair_1: - ratio + share_1 >= 0
fair_2: - 2 ratio + share_2 >= 0
fair_3: - 2 ratio + share_3 >= 0
fair_at_most_all: ratio <= 1
frame: lasts_0 + lasts_1 <= 3
one_parent_1: parent_1_0 = 1
one_parent_2: parent_2_0 = 1
one_parent_3: parent_3_1 + parent_3_2 = 1
relay_1: flow_1_0 - flow_3_1 - share_1 = 0
relay_2: flow_2_0 - flow_3_2 - share_2 = 0
relay_3: flow_3_1 + flow_3_2 - share_3 = 0
routed_1_0: flow_1_0 - 3 parent_1_0 <= 0
routed_2_0: flow_2_0 - 3 parent_2_0 <= 0
routed_3_1: flow_3_1 - 3 parent_3_1 <= 0
routed_3_2: flow_3_2 - 3 parent_3_2 <= 0
Bounds
 0 <= flow_1_0 <= 3
 0 <= flow_2_0 <= 3
 0 <= flow_3_1 <= 3
 0 <= flow_3_2 <= 3
 0 <= lasts_0 <= 3
 0 <= lasts_1 <= 3
 ratio <= 1
 0 <= share_2 <= 2
 0 <= share_3 <= 2
Generals
flow_1_0
flow_2_0
flow_3_1
flow_3_2
lasts_0
lasts_1
share_2
share_3
Binaries
parent_1_0
parent_2_0
parent_3_1
parent_3_2
share_1
End
