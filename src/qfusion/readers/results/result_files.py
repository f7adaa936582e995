"""Files, folders and archives of results: unpacking them, and putting them in order."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from qfusion.errors import InputError
from qfusion.readers.results.circuit_counts import Answers, CircuitCounts, natural_key
from qfusion.readers.results.result_formats import runs_in
from qfusion.readers.results.vendors import is_ionq_job, is_ionq_outcome, with_ionq_outcome
from qfusion.readers.text import MAX_FILE_BYTES, decode, parse_json, read_bytes

SUFFIXES = (".json", ".zip", ".gz")
NO_ANSWERS = Answers()


class Document(NamedTuple):
    file: Path
    member: str
    """Its name in an archive, with a colon; empty for a file of its own."""
    data: Any


def read_results(
    path: Path, answers: Answers = NO_ANSWERS, *, explain: bool = False
) -> list[CircuitCounts]:
    return [run for _, run in read_all([path], answers, explain=explain)]


def read_all(
    paths: Sequence[Path], answers: Answers, *, explain: bool = False
) -> list[tuple[Path, CircuitCounts]]:
    """Each run with its file, in the order given. A row of a parameter sweep is a run of its own.

    What was skipped is always logged. With `explain`, so is where free-form circuits were found.
    """
    files = [file for path in paths for file in _files(path)]
    documents = _with_ionq_joined([each for file in files for each in _documents(file)])
    return [
        (file, run)
        for file, own in groupby(documents, lambda document: document.file)
        for run in runs_in([(each.member, each.data) for each in own], file, answers, explain)
    ]


def in_natural_order(files: Sequence[Path]) -> list[Path]:
    """Sorted by their numbers, if they differ in nothing else: a shell puts 10 before 2."""
    are_numbered = len({re.sub(r"\d+", "0", file.as_posix()) for file in files}) == 1
    return sorted(files, key=lambda f: natural_key(f.as_posix())) if are_numbered else list(files)


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = [
        file
        for file in path.rglob("*")
        if file.suffix.lower() in SUFFIXES
        and file.is_file()
        and not any(part.startswith(".") for part in file.relative_to(path).parts)
    ]
    if not found:
        raise InputError(f"{path}: holds no file that ends in {', '.join(SUFFIXES)}")
    return sorted(found, key=lambda file: natural_key(file.as_posix()))


def _documents(path: Path) -> Iterator[Document]:
    """The file's JSON, or that of each result in a zip archive such as IBM's download."""
    content = read_bytes(path)
    if not content.startswith(b"PK\x03\x04"):
        yield Document(path, "", _parsed(content, path))
        return
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [
                each
                for each in archive.infolist()
                if each.filename.lower().endswith(".json")
                and not PurePosixPath(each.filename).name.startswith(".")
            ]
            results = [m for m in members if re.search(r"(result|output)s?\.json$", m.filename)]
            if not members:
                raise InputError(f"{path}: holds no counts, since it has no JSON file")
            if sum(each.file_size for each in results or members) > MAX_FILE_BYTES:
                raise InputError(f"{path}: unpacks to more than {MAX_FILE_BYTES // 2**20} MB")
            for each in sorted(results or members, key=lambda each: natural_key(each.filename)):
                data = _parsed(archive.read(each), path / each.filename)
                yield Document(path, f"{each.filename}:", data)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"{path}: not a readable zip archive ({error})") from None


def _parsed(content: bytes, path: Path) -> Any:
    text = decode(content, path)
    # Braket's service repeats some keys of its metadata.
    return parse_json(
        text, path, repeatable=r"(?!measure)[A-Za-z].*" * ("braketSchemaHeader" in text)
    )


def _with_ionq_joined(documents: list[Document]) -> list[Document]:
    """IonQ keeps a job's shots and its probabilities apart. They are paired in their order."""
    jobs = [each for each in documents if is_ionq_job(each.data)]
    if not jobs:
        return documents
    outcomes = [each for each in documents if is_ionq_outcome(each.data)]
    if not len(jobs) == len(outcomes) == len(documents) / 2:
        raise InputError(
            f"{jobs[0].file}: an IonQ job has its shots, and another file its probabilities. Give "
            "both for each job, or their folder, and no other results"
        )
    for own in (jobs, outcomes):
        own.sort(key=lambda each: natural_key(f"{each.file.as_posix()}/{each.member}"))
    return [
        job._replace(data=with_ionq_outcome(job.data, outcome.data))
        for job, outcome in zip(jobs, outcomes, strict=True)
    ]
