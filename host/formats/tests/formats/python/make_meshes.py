"""A small sphere in each of VTK's mesh dialects, and label tables, as seeds for fuzzing."""

import sys

from cases import Cases
from vtkmodules import vtkFiltersSources, vtkIOGeometry, vtkIOPLY

out = Cases(sys.argv[1])
sphere = vtkFiltersSources.vtkSphereSource(theta_resolution=4, phi_resolution=4)
for name, writer in {
    "text.stl": vtkIOGeometry.vtkSTLWriter(file_type=1),
    "binary.stl": vtkIOGeometry.vtkSTLWriter(file_type=2),
    "text.ply": vtkIOPLY.vtkPLYWriter(file_type=1),
    "binary.ply": vtkIOPLY.vtkPLYWriter(file_type=2),
    "sphere.obj": vtkIOGeometry.vtkOBJWriter(),
}.items():
    writer.SetInputConnection(sphere.GetOutputPort())
    writer.SetFileName(str(out / name))
    writer.Write()
out.write("freesurfer.txt", "#No. Name R G B A\n0 Unknown 0 0 0 0\n17 Hippocampus 255 51 0 0\n")
out.write("snap.txt", '0 0 0 0 0 0 0 "Clear"\n1 255 0 0 1 1 1 "Label 1"\n')
out.write("slicer.csv", 'LabelValue,Name,Color_R,Color_G,Color_B\n1,"a ""b"", c",1,2,3\n')
out.write("imagej.lut", "Index\tRed\tGreen\tBlue\n0\t1\t2\t3\n1\t4\t5\t6\n")
out.write("scene.xml", '<M><VolumeProperty scalarOpacity="2 0 1" colorTransfer="4 0 0 0 0"/></M>')
