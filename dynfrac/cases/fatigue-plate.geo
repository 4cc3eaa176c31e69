// The upper half of a plate of 10 × 20, with cells of the size h along its middle.
DefineConstant[ h = 0.05 ];
SetFactory("OpenCASCADE");

Rectangle(1) = {0, 0, 0, 10, 10};
Physical Surface("plate") = {1};

Field[1] = MathEval;
Field[1].F = Sprintf("%g + 0.3 * max(y - 6 * %g, 0)", h, h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
