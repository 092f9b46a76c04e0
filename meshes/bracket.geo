// A wall bracket, in mm: two bolts at the left, and a pin at the end of a stepped arm.
// bracket.msh is this script's mesh: gmsh -2 bracket.geo
SetFactory("OpenCASCADE");

// The outline, counterclockwise. The step's inner corner has a fillet of radius 8.
Point(1) = {12, 0, 0};    Point(2) = {172, 0, 0};   Point(3) = {172, 56, 0};
Point(4) = {98, 56, 0};   Point(5) = {90, 64, 0};   Point(6) = {90, 104, 0};
Point(7) = {78, 116, 0};  Point(8) = {12, 116, 0};  Point(9) = {0, 104, 0};
Point(10) = {0, 12, 0};   Point(11) = {200, 28, 0};
// The centers of its arcs.
Point(21) = {172, 28, 0}; Point(22) = {98, 64, 0};  Point(23) = {78, 104, 0};
Point(24) = {12, 104, 0}; Point(25) = {12, 12, 0};
Line(1) = {1, 2};  Circle(2) = {2, 21, 11};  Circle(3) = {11, 21, 3};
Line(4) = {3, 4};  Circle(5) = {4, 22, 5};
Line(6) = {5, 6};  Circle(7) = {6, 23, 7};
Line(8) = {7, 8};  Circle(9) = {8, 24, 9};
Line(10) = {9, 10}; Circle(11) = {10, 25, 1};
Curve Loop(1) = {1:11};

// Each hole has a ring around it, which stays solid.
x[] = {20, 20, 172};
y[] = {20, 96, 28};
bore[] = {7, 7, 8};
For i In {0:2}
  Circle(21 + i) = {x[i], y[i], 0, bore[i]};
  Circle(31 + i) = {x[i], y[i], 0, bore[i] + 6};
  Curve Loop(21 + i) = {21 + i};
  Curve Loop(31 + i) = {31 + i};
EndFor
Plane Surface(1) = {1, 31, 32, 33};
For i In {0:2}
  Plane Surface(2 + i) = {31 + i, 21 + i};
EndFor

Physical Curve("bolts", 1) = {21, 22};
Physical Curve("pin", 2) = {23};
Physical Surface("plate", 3) = {1};
Physical Surface("rings", 4) = {2, 3, 4};

// Cells grow from 1.2 at the holes and the fillet to 2.2 away from them.
Field[1] = Distance;
Field[1].CurvesList = {5, 21, 22, 23};
Field[1].Sampling = 100;
Field[2] = Threshold;
Field[2].InField = 1;
Field[2].SizeMin = 1.2;
Field[2].SizeMax = 2.2;
Field[2].DistMin = 3;
Field[2].DistMax = 25;
Background Field = 2;
Mesh.MeshSizeMax = 2.2;
Mesh.MeshSizeExtendFromBoundary = 0;
