"""A random two-layer encoder, a small table of senses, and a few labelled sentences."""

import string

import torch
import transformers
from tokenizers import Tokenizer, models, normalizers, pre_tokenizers, processors

SENSES = """lemma,sense,gloss
bank,money,loan cash account
bank,river,water shore mud
bat,animal,wing cave night
bat,club,ball swing game
seal,stamp,wax letter ring
seal,beast,fur fish ice
crane,bird,feather nest egg
"""
# These share no word with a gloss, so only training can teach them.
LABELLED = [
    ("the bank is old", "bank", "river"),
    ("a new bank", "bank", "money"),
    ("the bat is old", "bat", "club"),
    ("a new bat", "bat", "animal"),
]
WORDS = "the a is old new crane steel lift tower bank bat seal " + " ".join(
    line.rpartition(",")[2] for line in SENSES.splitlines()[1:]
)


def write_encoder(folder, seed=0, architecture="Bert"):
    """Its layers start near the identity, so texts that share words get near vectors."""
    specials = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]"]
    letters = [*string.ascii_lowercase, *",:.[]", *(f"##{letter}" for letter in string.ascii_lowercase)]
    vocabulary = {piece: number for number, piece in enumerate(dict.fromkeys([*specials, *WORDS.split(), *letters]))}
    tokenizer = Tokenizer(models.WordPiece(vocabulary, unk_token="[UNK]"))
    tokenizer.normalizer, tokenizer.pre_tokenizer = normalizers.BertNormalizer(), pre_tokenizers.BertPreTokenizer()
    tokenizer.post_processor = processors.BertProcessing(("[SEP]", 3), ("[CLS]", 2))
    names = dict(zip(["pad_token", "unk_token", "cls_token", "sep_token", "mask_token"], specials, strict=True))
    transformers.PreTrainedTokenizerFast(tokenizer_object=tokenizer, **names).save_pretrained(folder)
    sizes = {"hidden_size": 64, "num_hidden_layers": 2, "num_attention_heads": 2, "max_position_embeddings": 24}
    sizes["hidden_dim" if architecture == "DistilBert" else "intermediate_size"] = 32
    config = getattr(transformers, f"{architecture}Config")(vocab_size=len(vocabulary), pad_token_id=0, **sizes)
    with torch.random.fork_rng([]):
        torch.manual_seed(seed)
        network = transformers.AutoModel.from_config(config)
        torch.nn.init.normal_(network.get_input_embeddings().weight, std=0.2)
    network.save_pretrained(folder)
    return folder


def write_labels(path, rows):
    path.write_text("\n".join(["text,word,sense", *map(",".join, rows)]))
    return path


def write_data(folder):
    """The options of a training run on the table's senses."""
    (folder / "senses.csv").write_text(SENSES)
    return {
        "train": write_labels(folder / "labelled.csv", LABELLED),
        "inventory": f"table:{folder / 'senses.csv'}",
        "pipeline": "blank:en",
        "encoder": write_encoder(folder / "encoder"),
        "trained_layers": 2,
        "head_rate": 2e-3,
        "max_iter": 20,
    }
