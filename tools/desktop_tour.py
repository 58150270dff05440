"""What a new user does first. screenshots.py runs this inside desktop QGIS."""

import os
import shutil
import sys
import time
import traceback
from pathlib import Path

import processing
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerDialog import ModelerDialog
from qgis import core, gui, utils
from qgis.PyQt import QtCore, QtWidgets

TOUR = Path(os.environ["TOUR"])
registry, project = core.QgsApplication.processingRegistry(), core.QgsProject.instance()
window = utils.iface.mainWindow()


def pause(seconds=0.7, until=None):
    end = time.monotonic() + seconds
    while time.monotonic() < end and not (until and until()):
        QtWidgets.QApplication.processEvents()
        time.sleep(0.01)
    if until and not until():
        raise TimeoutError


def picture(widget, name):
    pause()
    widget.grab().save(str(TOUR / f"{name}.png"))


def child_of_class(name):
    """Python does not know the classes of all widgets that QGIS makes."""
    return next(child for child in window.findChildren(QtWidgets.QWidget) if child.inherits(name))


def dialog_of(name, **parameters):
    dialog = processing.createAlgorithmDialog(f"panfuse:{name}", parameters)
    dialog.show()
    dialog.resize(860, 620)  # On being shown, it takes the size that the last one had.
    pause()
    return dialog


def run(dialog):
    dialog.runButton().click()
    pause(120, until=dialog.runButton().isEnabled)


def find_it_in_the_toolbox():
    dock = window.findChild(QtWidgets.QDockWidget, "ProcessingToolbox")
    dock.show()
    search = dock.findChild(gui.QgsFilterLineEdit)
    search.setText("radar")
    picture(dock, "search")
    search.setText("")
    tree = dock.findChild(QtWidgets.QTreeView)
    rows = (tree.model().index(row, 0) for row in range(tree.model().rowCount()))
    provider = next(index for index in rows if index.data() == "PanFuse")
    tree.expand(provider)
    tree.expand(tree.model().index(0, 0, provider))
    tree.scrollTo(provider, tree.ScrollHint.PositionAtTop)
    window.resizeDocks([dock], [340], QtCore.Qt.Orientation.Horizontal)


def find_it_in_the_locator():
    utils.iface.locatorSearch("a pansharpen")
    pause(2)
    results = child_of_class("QgsLocatorResultsView").model()
    picture(window, "locator")
    titles = [results.index(row, 0).data() for row in range(results.rowCount())]
    print("The locator lists:", titles[:6])
    child_of_class("QgsLocatorWidget").findChild(QtWidgets.QLineEdit).clear()
    child_of_class("QgsLocatorResultsView").parent().hide()


def find_it_in_the_menu():
    menus = [action.menu() for action in utils.iface.rasterMenu().actions() if action.menu()]
    (menu,) = (menu for menu in menus if "PanFuse" in menu.title())
    menu.popup(QtCore.QPoint(300, 60))
    picture(menu, "menu")
    menu.hide()

    def look_and_close():
        dialog = window.findChild(gui.QgsProcessingAlgorithmDialogBase)
        picture(dialog, "from-the-menu")
        dialog.close()

    QtCore.QTimer.singleShot(1500, look_and_close)
    menu.actions()[0].trigger()


def sharpen(pan, ms):
    dialog = dialog_of("sharpen")
    chosen = dialog.createProcessingParameters()
    if (chosen["PAN"], chosen["MS"]) != (pan.id(), ms.id()):
        raise RuntimeError(f"The dialog opened with {chosen}")
    shutil.copy(QtCore.QUrl(dialog.algorithm().helpUrl()).toLocalFile(), TOUR / "help.html")
    picture(dialog, "dialog")
    box = dialog.findChild(QtWidgets.QGroupBox, "grpAdvanced")
    box.setProperty("collapsed", False)
    dialog.resize(860, 1250)
    picture(dialog, "advanced")
    box.setProperty("collapsed", True)
    dialog.resize(860, 620)
    run(dialog)
    picture(dialog, "log")
    dialog.close()

    view = ms.extent()
    view.scale(0.3)
    utils.iface.mapCanvas().setExtent(view)
    utils.iface.mapCanvas().refresh()
    picture(window, "result")


def cancel(pan, ms):
    dialog, layers = dialog_of("mspf", PAN=pan, MS=ms), project.count()
    dialog.runButton().click()
    pause(2)
    asked = time.monotonic()
    dialog.cancelButton().click()
    pause(10, until=dialog.runButton().isEnabled)
    print(f"Cancel took {time.monotonic() - asked:.2f} s; new layers: {project.count() - layers}")
    picture(dialog, "cancelled")
    dialog.close()


def compare(pan, ms):
    dialog = dialog_of("compare", PAN=pan, MS=ms, REPORT=os.path.abspath("report.html"))
    picture(dialog, "compare")
    run(dialog)
    dialog.close()
    picture(window, "results-viewer")


def assess(pan, ms):
    dialog = dialog_of("assess", PAN=pan, MS=ms)
    picture(dialog, "assess")
    run(dialog)
    picture(dialog, "assess-log")
    dialog.close()


def batch(pan, ms):
    dialog = BatchAlgorithmDialog(registry.createAlgorithmById("panfuse:brovey"), window)
    dialog.resize(1200, 400)
    dialog.show()
    panel = dialog.mainWidget()
    panel.addRow()
    context = processing.createContext()
    for row, wrappers in enumerate(panel.wrappers):
        values = {"PAN": pan, "MS": ms}
        for wrapper in filter(None, wrappers):
            if wrapper.parameterDefinition().name() in values:
                wrapper.setParameterValue(values[wrapper.parameterDefinition().name()], context)
        column = panel.parameter_to_column["OUTPUT"]
        panel.tblParameters.cellWidget(row + 1, column).setValue(os.path.abspath(f"batch{row}.tif"))
    picture(dialog, "batch")
    dialog.runButton().click()
    pause(60, until=lambda: len(list(Path().glob("batch?.tif"))) == 2)
    dialog.close()


def model():
    designer = ModelerDialog.create()
    models = Path(sys.modules["panfuse"].__file__).parent
    designer.loadModel(str(models / "resources" / "models" / "wald_protocol.model3"))
    designer.resize(1200, 700)
    designer.show()
    picture(designer, "modeler")

    def accept():
        dialog = QtWidgets.QApplication.activeModalWidget()
        picture(dialog, "modeler-step")
        dialog.accept()

    QtCore.QTimer.singleShot(1000, accept)
    designer.addAlgorithm("panfuse:sam", QtCore.QPointF(700, 420))
    designer.hide()


def disable_and_enable():
    utils.unloadPlugin("panfuse")
    pause(2, until=lambda: registry.algorithmById("panfuse:sharpen") is None)
    utils.loadPlugin("panfuse")
    utils.startPlugin("panfuse")
    pause(2, until=lambda: registry.algorithmById("panfuse:sharpen") is not None)


def tour():
    status = 0
    try:
        window.setGeometry(0, 0, 1280, 760)
        window.findChild(QtWidgets.QDockWidget, "Browser").hide()
        pan, ms = (
            utils.iface.addRasterLayer(os.path.abspath(f"{n}.tif"), n) for n in ("pan", "ms")
        )
        ms.renderer().setRedBand(3)
        ms.renderer().setBlueBand(1)
        ms.setDefaultContrastEnhancement()
        disable_and_enable()
        find_it_in_the_locator()
        find_it_in_the_menu()
        find_it_in_the_toolbox()
        for step in (sharpen, cancel, compare, assess, batch):
            step(pan, ms)
        model()
    except Exception:
        traceback.print_exc()
        status = 1
    print(end="", flush=True)
    os._exit(status)


QtCore.QTimer.singleShot(2000, tour)
