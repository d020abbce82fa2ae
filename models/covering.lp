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
carry_1: lasts_0 - load_1 >= 0
carry_2: lasts_1 - load_2 >= 0
carry_3: lasts_1 - load_3 >= 0
fair_1: - ratio + share_1 >= 0
fair_2: - 2 ratio + share_2 >= 0
fair_3: - 2 ratio + share_3 >= 0
fair_at_most_all: ratio <= 1
frame: lasts_0 + lasts_1 <= 3
relay_1: load_1 - load_3 - share_1 = 0
relay_2: load_2 - share_2 = 0
relay_3: load_3 - share_3 = 0
Bounds
 0 <= lasts_0 <= 3
 0 <= lasts_1 <= 3
 0 <= load_1 <= 3
 0 <= load_2 <= 3
 0 <= load_3 <= 3
 ratio <= 1
 0 <= share_2 <= 2
 0 <= share_3 <= 2
Generals
lasts_0
lasts_1
load_1
load_2
load_3
share_2
share_3
Binaries
share_1
End
