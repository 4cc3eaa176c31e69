// A square of the half width W, whose cells grow with the distance from a strip at its centre.
SetFactory("OpenCASCADE");
DefineConstant[ W = 1.5e6 ];
Rectangle(1) = {-W, -W, 0, 2 * W, 2 * W};
Field[1] = MathEval;
Field[1].F = "0.36 + 0.4 * sqrt(max(abs(x) - 9, 0)^2 + max(abs(y) - 1.2, 0)^2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
