// A beam of the depth D and the length 3.5 D, with a central notch that is 2 wide, in cells of the
// size h above the notch.
DefineConstant[ D = 100, notch = 20, h = 0.5 ];

// The outline has nodes at the supports, at the gauge and at the load.
x[] = {-1.75 * D, -1.25 * D, -10, -1, -1, 1, 1, 10, 1.25 * D, 1.75 * D, 1.75 * D, 0, -1.75 * D};
y[] = {0, 0, 0, 0, notch, notch, 0, 0, 0, 0, D, D, D};
For k In {1:13}
  Point(k) = {x[k - 1], y[k - 1], 0};
EndFor
For k In {1:13}
  Line(k) = {k, k % 13 + 1};
EndFor
Curve Loop(1) = {1:13};
Plane Surface(1) = {1};
Physical Surface("beam") = {1};

Field[1] = MathEval;
Field[1].F = Sprintf(
  "min(%g, %g + 0.15 * max(0, max(abs(x) - 10 * %g, %g - 10 * %g - y)))", D / 20, h, h, notch, h
);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
