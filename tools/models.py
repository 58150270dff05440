"""Write the example models. Run it on the oldest supported QGIS: newer ones read what it saves."""

import sys

import package

sys.path.insert(0, str(package.ROOT / "test"))
from support import qgis_app

qgis_app.start()
from qgis.core import QgsProcessingModelAlgorithm as Model  # noqa: E402
from qgis.core import QgsProcessingModelChildAlgorithm as Step  # noqa: E402
from qgis.core import QgsProcessingModelChildParameterSource as Value  # noqa: E402
from qgis.core import QgsProcessingModelOutput as Output  # noqa: E402
from qgis.core import QgsProcessingModelParameter as Input  # noqa: E402
from qgis.core import QgsProcessingParameterRasterLayer  # noqa: E402
from qgis.PyQt.QtCore import QPointF  # noqa: E402

LABELS = {"PAN": "Panchromatic", "SAR": "Radar", "MS": "Multispectral"}
# For each step: its algorithm, its parameters, and the model outputs that it gives. A parameter is
# the name of a model input, a (step, output) pair, or a fixed value.
MODELS = {
    "Sharpen and assess": [
        ("sharpen", {"PAN": "PAN", "MS": "MS"}, {"OUTPUT": "Sharpened"}),
        (
            "assess",
            {"FUSED": ("sharpen", "OUTPUT"), "PAN": "PAN", "MS": "MS"},
            {"TABLE": "Indexes"},
        ),
    ],
    "Wald protocol": [
        ("degrade", {"PAN": "PAN", "MS": "MS"}, {}),
        (
            "sharpen",
            {"PAN": ("degrade", "OUTPUT_PAN"), "MS": ("degrade", "OUTPUT_MS")},
            {"OUTPUT": "Fused at reduced resolution"},
        ),
        (
            "ergas",
            {"FUSED": ("sharpen", "OUTPUT"), "REFERENCE": "MS", "RATIO": ("degrade", "RATIO")},
            {},
        ),
    ],
    "Despeckle and fuse radar": [
        ("lee", {"INPUT": "SAR"}, {}),
        (
            "sarfusion",
            {"SAR": ("lee", "OUTPUT"), "MS": "MS", "DESPECKLE": False},
            {"OUTPUT": "Fused"},
        ),
    ],
}


def source(value):
    if isinstance(value, tuple):
        return Value.fromChildOutput(*value)
    return Value.fromModelParameter(value) if value in LABELS else Value.fromStaticValue(value)


def build(name, steps):
    model = Model(name, "PanFuse examples")
    used = [key for key in LABELS if any(key in values.values() for _, values, _ in steps)]
    for place, key in enumerate(used):
        component = Input(key)
        component.setPosition(QPointF(150 + 260 * place, 50))
        model.addModelParameter(QgsProcessingParameterRasterLayer(key, LABELS[key]), component)
    for place, (algorithm, values, outputs) in enumerate(steps):
        step = Step(f"panfuse:{algorithm}")
        step.setChildId(algorithm)
        step.setDescription(step.algorithm().displayName())
        step.setPosition(QPointF(280 + 60 * place, 170 + 120 * place))
        # As in the designer, every parameter with a default gets it as a fixed value.
        definitions = step.algorithm().parameterDefinitions()
        defaults = {item.name(): item.defaultValue() for item in definitions}
        for key, value in {**defaults, **values}.items():
            if value is not None:
                step.addParameterSources(key, [source(value)])
        for key, label in outputs.items():
            output = Output(label, label)
            output.setChildId(algorithm)
            output.setChildOutputName(key)
            output.setPosition(step.position() + QPointF(320, 50))
            step.setModelOutputs({label: output})
        model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    return model


if __name__ == "__main__":
    for title, steps in MODELS.items():
        path = package.ROOT / "resources" / "models" / f"{title.lower().replace(' ', '_')}.model3"
        build(title, steps).toFile(str(path))
