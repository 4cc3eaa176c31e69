// The upper half of the plate of Kalthoff and Winkler, in quadrilaterals of the size h wherever
// a crack or a shear band may run.
DefineConstant[ h = 0.5 ];

Point(1) = {0, 0, 0}; Point(2) = {100, 0, 0}; Point(3) = {100, 100, 0}; Point(4) = {0, 100, 0};
// A sharp notch, just open at its mouth.
Point(5) = {0, 25.05, 0}; Point(6) = {50, 25, 0}; Point(7) = {0, 24.95, 0};
For k In {1:6}
  Line(k) = {k, k + 1};
EndFor
Line(7) = {7, 1};
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};

Physical Curve("symmetry") = {1};
Physical Curve("impact") = {7};
Physical Surface("plate") = {1};

Field[1] = MathEval;
Field[1].F = Sprintf("min(%g + 0.15 * max(0, min(y - 25, 46 + 0.176 * (y - 25) - x)), 2)", h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.RecombineAll = 1;
Mesh.RecombinationAlgorithm = 3;
