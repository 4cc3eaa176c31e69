// A 32 x 16 strip with a notch of 3.5, with cells of the size h where the crack may run.
DefineConstant[ h = 0.05 ];

Point(1) = {0, -8, 0}; Point(2) = {32, -8, 0}; Point(3) = {32, 8, 0}; Point(4) = {0, 8, 0};
Point(5) = {0, 0.01, 0}; Point(6) = {3.5, 0, 0}; Point(7) = {0, -0.01, 0};
For k In {1:6}
  Line(k) = {k, k + 1};
EndFor
Line(7) = {7, 1};
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};

Physical Curve("bottom") = {1};
Physical Curve("top") = {3};
Physical Surface("strip") = {1};

Field[1] = MathEval;
Field[1].F = Sprintf("min(%g + 0.2 * max(max(0, 3 - x), abs(y) - min(0.8 + 0.25 * (x - 4), 3.2)), 0.5)", h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
