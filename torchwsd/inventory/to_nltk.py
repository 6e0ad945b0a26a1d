"""WordNet senses as NLTK's objects, whether or not NLTK's own data is installed."""

import io
import re
import threading
import warnings
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

from torchwsd.errors import UsageError
from torchwsd.inventory import Inventory
from torchwsd.inventory.wordnet import WordNet
from torchwsd.inventory.wordnet_compile import SUPERSENSES

_NLTK_POS = {"NOUN": "n", "VERB": "v", "ADJ": "a", "ADV": "r"}
_lock = threading.Lock()  # NLTK's reader seeks in shared files


@cache
def _reader(folder: Path) -> Any:
    import nltk.data
    from nltk.corpus.reader.wordnet import WordNetCorpusReader

    class Reader(WordNetCorpusReader):
        def open(self, file: str) -> Any:
            if file == "lexnames":  # some copies lack it
                content = "".join(f"{number:02} {name} 0\n" for number, name in enumerate(SUPERSENSES)).encode()
            else:  # offsets count one byte for a line end
                content = (folder / file).read_bytes().replace(b"\r\n", b"\n")
            return nltk.data.SeekableUnicodeStreamReader(io.BytesIO(content), "utf-8")

        def _load_lemma_pos_offset_map(self) -> None:
            """NLTK 3.9 numbers a satellite among all the word's adjectives; later versions, and we, leave out heads."""
            super()._load_lemma_pos_offset_map()
            found = re.findall(rb"(?m)^(\d{8}) \d\d s ", (folder / "data.adj").read_bytes())
            satellites = set(map(int, found))
            for offsets in self._lemma_pos_offset_map.values():
                if "s" in offsets:
                    offsets["s"] = [offset for offset in offsets["s"] if offset in satellites]

        def map_wn(self, version: str = "wordnet") -> None:
            """There is nothing to map, and trying would need NLTK's own download."""

    # NLTK makes readers only for folders on its path, which is the host's and so is put back.
    with ExitStack() as stack, warnings.catch_warnings():
        if str(folder) not in nltk.data.path:
            nltk.data.path.append(str(folder))
            stack.callback(nltk.data.path.remove, str(folder))
        warnings.filterwarnings("ignore", "The multilingual functions")
        return Reader(str(folder), None)


def nltk_synset(sense_key: str, inventory: Inventory) -> Any:
    """The `nltk.corpus.reader.wordnet.Synset` of a sense key. The first call takes a few seconds."""
    if isinstance(inventory, WordNet) and (sense := inventory.resolve(sense_key)) is not None:
        with _lock:
            lemmas = _reader(inventory.folder).lemmas(inventory.lemma(sense), _NLTK_POS[inventory.pos(sense)])
        for lemma in lemmas:
            if inventory.resolve(lemma.key()) == sense:
                return lemma.synset()
    raise UsageError(f"{sense_key!r} is not a sense of WordNet 3.0; only a WordNet model's senses convert to NLTK")
