// A beam of 8 by 2 with a V notch of 0.2 by 0.4, in cells of the size h above the notch.
DefineConstant[ h = 0.015 ];

Point(1) = {0, 0, 0};
Point(2) = {3.9, 0, 0};
Point(3) = {4, 0.4, 0};
Point(4) = {4.1, 0, 0};
Point(5) = {8, 0, 0};
Point(6) = {8, 2, 0};
Point(7) = {4, 2, 0};
Point(8) = {0, 2, 0};
For k In {1:8}
  Line(k) = {k, k % 8 + 1};
EndFor
Curve Loop(1) = {1:8};
Plane Surface(1) = {1};
Physical Surface("beam") = {1};

Field[1] = MathEval;
Field[1].F = Sprintf("min(0.15, %g + 0.2 * max(0, abs(x - 4) - 0.15))", h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
