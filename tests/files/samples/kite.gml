Creator "localgibbs tests"
graph
[
  # Two nodes share a label, so the ids name the vertices.
  node [ id 1 label "Málaga" ]
  node [ id 2 label "None" ]
  node [ id 3 label "None" graphics [ x 1.5 y 2 ] ]
  node [ id 4 label "a [b] #c" ]
  node [ id 5 label "e" ]
  node [ id 6 label "f" ]
  edge [ source 1 target 2 value 1 ]
  edge [ source 1 target 3 value -1 ]
  edge [ source 1 target 4 value 10e-01 ]
  edge [ source 2 target 3 value -1 ]
  edge [ source 3 target 4 value 1 ]
  edge [ source 4 target 3 value 1 ]
  edge [ source 4 target 5 value -1 ]
]
