ROWS
 N o
COLUMNS
 x o -1
 y o 0
 z o 1
 n o 1
 p o 1
BOUNDS
 FR b y
 LI b x 1
QMATRIX
 y y 2
NLCONS
 c L 3
 DIVIDE -1 -1
 CONSTANT 2 0
 VARIABLE x 0
GENCONS
 NL g
 z
 SQRT -1 -1
 PLUS -1 0
 SQUARE -1 1
 VARIABLE y 2
 CONSTANT 2 1
 NORM 1 h
 n
 x
 y
 POW i
 Options 0 0.01 0.001 -1 -1
 x p
 2
ENDATA
