NAME
OBJSENSE
 MAX
OBJNAME gain
ROWS
 N gain
 E band
 G if
 L risk
USERCUTS
 L cut
COLUMNS
 m 'MARKER' 'INTORG'
 a gain 3 band 1
 b gain 1
 m 'MARKER' 'INTEND'
 y if -1 band 1
    X 1       gain               2.0
 z gain -1
RHS
 rhs gain -7 band 4
RANGES
 band -5
BOUNDS
 LO set y 2
 SC set y 5
 BV set a
 UP set       X 1               -1.0
SOS
 S1 one
 a 1
 y 2
QUADOBJ
 a b 2
QCMATRIX risk
 a a 9
 y y 16
 z z -1
INDICATORS
 IF if b 1
ENDATA
