min
 total + n + m + p
st
 total - 2 z - a = 0
General Constraints
 z = NL : ( SQRT , -1 , -1 ) ( PLUS , -1 , 0 ) ( VARIABLE , a , 1 ) ( SQUARE , -1 , 1 ) ( VARIABLE , y , 3 )
 n = NORM ( 2 ) ( a , y )
 m = ABS ( y )
 p = POW ( y ^ 2 )
Nonlinear Constraints
 c: ( MINUS , -1 , -1 ) ( DIVIDE , -1 , 0 ) ( CONSTANT , 2 , 1 ) ( VARIABLE , y , 1 ) ( UMINUS , -1 , 0 )
  ( MULTIPLY , -1 , 4 ) ( VARIABLE , a , 5 ) ( CONSTANT , 3 , 5 ) <= 3
bounds
 y >= 1
bin
 a
end
