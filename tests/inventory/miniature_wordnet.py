"""Writes a lexicon of invented entries in WordNet's file format."""

# name: (lexicographer file, type, words with their lex ids, pointers, verb frames, gloss); ranks follow this order
SYNSETS = {
    "thing": (3, "n", "thing 0", ["~ pole", "~ pub", "~ town"], "", "whatever there is"),
    "pub": (6, "n", "pub 0 bar 1", ["@ thing"], "", 'a place for drinks; "we met in a bar"; "the pub is shut"'),
    "pole": (6, "n", "bar 0 iron_rod 0", ["@ thing", "+ block 0101"], "", "a long piece of metal"),
    "town": (15, "n", "town 0", ["@ thing", "~i oz"], "", "many houses"),
    "oz": (15, "n", "Oz 0 oz 1", ["@i town"], "", "a town in a tale"),
    "mouse": (5, "n", "mouse 0", [], "", "a small animal"),
    "block": (35, "v", "bar 0 shut_out 0", ["+ pole 0101"], "02 + 08 00 + 09 02", "keep from entering"),
    "far": (0, "a", "far(a) 0", ["& remote"], "", "not near"),
    "remote": (0, "s", "remote(p) 0 far-off 0", ["& far"], "", "very far"),
    "well": (2, "r", "well 0", [], "", "in a good way"),
}
SUFFIXES = {"n": "noun", "v": "verb", "a": "adj", "s": "adj", "r": "adv"}


def write_wordnet(folder, *, version="3.0", newline="\n", first_offset=100, without=()):
    synsets = {name: synset for name, synset in SYNSETS.items() if name not in without}
    offsets = {name: f"{first_offset + 7 * number:08d}" for number, name in enumerate(synsets)}
    header = f"  1 WordNet {version} Copyright line of a miniature"
    files = {f"{kind}.{suffix}": [header] for kind in ("data", "index") for suffix in SUFFIXES.values()}
    index = {}
    for name, (lexfile, kind, words, pointers, frames, gloss) in synsets.items():
        links = [
            f"{symbol} {offsets[target]} {synsets[target][1]} {ends[0] if ends else '0000'}"
            for symbol, target, *ends in map(str.split, pointers)
        ]
        lemmas = words.split()[::2]
        columns = f"{offsets[name]} {lexfile:02d} {kind} {len(lemmas):02x} {words} {len(links):03d} {' '.join(links)}"
        files[f"data.{SUFFIXES[kind]}"].append(f"{columns} {frames} | {gloss}  ")
        for lemma in {lemma.lower().partition("(")[0] for lemma in lemmas}:
            index.setdefault((lemma, kind.replace("s", "a")), []).append(offsets[name])
    for (lemma, kind), found in sorted(index.items()):
        files[f"index.{SUFFIXES[kind]}"].append(f"{lemma} {kind} {len(found)} 0 {len(found)} 0 {' '.join(found)}")
    files |= {"noun.exc": ["mice mouse"], "verb.exc": ["barred bar"], "adj.exc": [], "adv.exc": ["better well"]}
    files["cntlist.rev"] = ["bar%1:06:01:: 1 9", "remote%5:00:00:far(a):00 1 4"]
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in files.items():
        (folder / name).write_bytes("".join(line + newline for line in lines).encode())
    return folder
