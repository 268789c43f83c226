"""VTK's ray casters as peers: `peer_vtk.py JOB cpu|gpu`, where `JOB` is a `Job`'s JSON."""

from __future__ import annotations

import sys
import time
from typing import Any

from render_job import Job


def _cast_rays(job: Job, gpu: bool) -> None:
    """Draws one picture, then saves it or prints the mean milliseconds of an orbit."""
    import vtkmodules.vtkRenderingOpenGL2  # noqa: F401
    import vtkmodules.vtkRenderingVolumeOpenGL2  # noqa: F401
    from vtkmodules import vtkCommonDataModel, vtkIOImage, vtkRenderingCore, vtkRenderingVolume
    from vtkmodules.util import numpy_support

    # VTK's stubs lack many of the overloads that its wrappers accept.
    model: Any = vtkCommonDataModel
    core: Any = vtkRenderingCore
    mappers: Any = vtkRenderingVolume
    arrays: Any = numpy_support
    writers: Any = vtkIOImage

    voxels = job.read_voxels()
    image = model.vtkImageData()
    image.SetDimensions(voxels.shape[::-1])
    image.SetSpacing(job.spacing)
    image.GetPointData().SetScalars(arrays.numpy_to_vtk(voxels.ravel()))

    colours, opacities = core.vtkColorTransferFunction(), model.vtkPiecewiseFunction()
    for value, red, green, blue, opacity in job.points:
        colours.AddRGBPoint(value, red, green, blue)
        opacities.AddPoint(value, opacity)
    look = core.vtkVolumeProperty()
    look.SetColor(colours)
    look.SetScalarOpacity(opacities)
    look.SetInterpolationTypeToLinear()
    look.SetShade(job.shading)
    mapper = (
        mappers.vtkGPUVolumeRayCastMapper() if gpu else mappers.vtkFixedPointVolumeRayCastMapper()
    )
    mapper.SetInputData(image)
    mapper.SetAutoAdjustSampleDistances(False)
    mapper.SetSampleDistance(job.step_mm)
    volume = core.vtkVolume()
    volume.SetMapper(mapper)
    volume.SetProperty(look)

    renderer, window = core.vtkRenderer(), core.vtkRenderWindow()
    renderer.AddVolume(volume)
    window.AddRenderer(renderer)
    window.SetOffScreenRendering(True)
    window.SetSize(job.side, job.side)
    camera, (x, y, z) = renderer.GetActiveCamera(), image.GetCenter()
    camera.ParallelProjectionOn()
    camera.SetParallelScale(job.height_mm / 2)
    camera.SetFocalPoint(x, y, z)
    camera.SetPosition(x, y - 1000, z)  # The scan's axes are LPS, so this is in front.
    camera.SetViewUp(0, 0, 1)

    def draw() -> None:
        renderer.ResetCameraClippingRange()
        window.Render()
        window.WaitForCompletion()

    draw()
    if job.picture:
        grab, writer = core.vtkWindowToImageFilter(), writers.vtkPNGWriter()
        grab.SetInput(window)
        grab.ShouldRerenderOff()
        grab.ReadFrontBufferOff()
        writer.SetInputConnection(grab.GetOutputPort())
        writer.SetFileName(job.picture)
        writer.Write()
        return
    start = time.perf_counter()
    for _ in range(job.frames):
        camera.Azimuth(360 / job.frames)
        draw()
    print((time.perf_counter() - start) * 1e3 / job.frames)


if __name__ == "__main__":
    _cast_rays(Job.parse(sys.argv[1]), gpu=sys.argv[2] == "gpu")
