"""The library's errors. Each message is one line that names the cause and the mend."""


class TorchWSDError(Exception):
    """The base of every error that torchwsd raises on purpose."""


class UsageError(TorchWSDError, ValueError):
    """An argument or a setting is wrong."""


class DataError(TorchWSDError, ValueError):
    """A text, corpus, key file or dictionary cannot be read as it is."""


class ModelError(TorchWSDError):
    """A model or a training state is missing, damaged or made for something else."""


class ResourceError(TorchWSDError):
    """WordNet, a spaCy pipeline, an encoder or an optional package is not to be had."""


class OutputError(TorchWSDError):
    """A file cannot be written."""


class TrainingError(TorchWSDError):
    """Training cannot go on."""
