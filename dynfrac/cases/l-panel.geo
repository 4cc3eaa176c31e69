// A square of 500 without its lower right quarter, in cells of the size h where a crack may run.
DefineConstant[ h = 2 ];

Point(1) = {0, 0, 0};
Point(2) = {250, 0, 0};
Point(3) = {250, 250, 0};
Point(4) = {470, 250, 0};
Point(5) = {500, 250, 0};
Point(6) = {500, 500, 0};
Point(7) = {0, 500, 0};
For k In {1:7}
  Line(k) = {k, k % 7 + 1};
EndFor
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};
Physical Curve("foot") = {1};
Physical Surface("panel") = {1};

Field[1] = MathEval;
Field[1].F = Sprintf("min(12, %g + 0.25 * max(0, max(x - 270, abs(y - 270) - 55)))", h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
