// A block of rock to the right of a well at x = 0, with cells of the size h along the crack.
DefineConstant[ h = 0.025 ];
SetFactory("OpenCASCADE");

Rectangle(1) = {0, -10, 0, 10, 20};
Physical Surface("rock") = {1};

Field[1] = MathEval;
Field[1].F = Sprintf("%g + 0.35 * sqrt(max(x - 4, 0)^2 + max(abs(y) - 5 * %g, 0)^2)", h, h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
