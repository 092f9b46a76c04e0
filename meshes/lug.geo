// The design space of a lifting lug, in mm: a base with four bolt bosses, and an eye for a pin.
// lug.step is this script's geometry: gmsh lug.geo -0 -o lug.step
SetFactory("OpenCASCADE");

// The body: a base plate, and a tower that tapers to the eye.
Box(101) = {-54, -28, 0, 108, 56, 16};
Point(201) = {-37, -20, 16}; Point(202) = {37, -20, 16};
Point(203) = {12, -20, 56};  Point(204) = {-12, -20, 56};
Line(201) = {201, 202}; Line(202) = {202, 203}; Line(203) = {203, 204}; Line(204) = {204, 201};
Curve Loop(201) = {201:204};
Plane Surface(201) = {201};
tower[] = Extrude {0, 40, 0} { Surface{201}; };
BooleanUnion(110) = { Volume{101}; Delete; }{ Volume{tower[1]}; Delete; };

// The bosses and the eye are solids of their own, so that a case can keep them.
x[] = {-52, 52, 52, -52};
y[] = {-26, -26, 26, 26};
For i In {0:3}
  Cylinder(120 + i) = {x[i], y[i], 0, 0, 0, 16, 13};
  Cylinder(130 + i) = {x[i], y[i], 0, 0, 0, 16, 6.5};
EndFor
Cylinder(124) = {0, -20, 56, 0, 40, 0, 16};
Cylinder(134) = {0, -20, 56, 0, 40, 0, 9};
BooleanDifference(1) = { Volume{110}; Delete; }{ Volume{120:124}; };
For i In {0:4}
  BooleanDifference(2 + i) = { Volume{120 + i}; Delete; }{ Volume{130 + i}; Delete; };
EndFor
