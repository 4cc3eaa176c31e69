// A plate with a sharp notch in the middle of its left edge. Its cells have the size h around the
// tip, and for the distance `reach` ahead of it.
DefineConstant[ width = 5, height = 25, notch = 0.5, h = 0.016, reach = 2 ];

x[] = {0, width, width, 0, 0, notch, 0};
y[] = {-height / 2, -height / 2, height / 2, height / 2, h / 100, 0, -h / 100};
For k In {1:7}
  Point(k) = {x[k - 1], y[k - 1], 0};
EndFor
For k In {1:7}
  Line(k) = {k, k % 7 + 1};
EndFor
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};
Physical Surface("plate") = {1};

Field[1] = MathEval;
Field[1].F = Sprintf(
  "min(%g, %g + 0.1 * max(0, max(abs(y) - 10 * %g, max(%g - 10 * %g - x, x - %g))))",
  Min(width, height) / 20, h, h, notch, h, notch + reach
);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
