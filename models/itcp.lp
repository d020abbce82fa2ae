\ node 0: g
\ node 1: a
\ node 2: b
\ node 3: c
\* itcp *\
Minimize
OBJ: most_1
Subject To
children_1: link_3_1 - most_1 <= 0
children_2: link_3_2 - most_1 <= 0
one_parent_3: link_3_1 + link_3_2 = 1
Bounds
 0 <= most_1 <= 2
Generals
most_1
Binaries
link_3_1
link_3_2
End
