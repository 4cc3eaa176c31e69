// A quarter of a slab, whose quenched edges are at x = 0 and y = 0, in cells of the size h.
DefineConstant[ h = 0.05, width = 25 ];
SetFactory("OpenCASCADE");

Rectangle(1) = {0, 0, 0, width, 5};
Physical Curve("quenched") = {1, 4};
Physical Surface("slab") = {1};

// No crack comes near the middle of the slab.
Field[1] = MathEval;
Field[1].F = Sprintf("%g + 0.5 * max(0, min(x, y) - 4)", h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
