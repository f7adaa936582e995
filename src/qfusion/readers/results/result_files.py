"""Read the counts in files, folders and zip archives of saved results.

This module unpacks them into JSON documents and puts those in order. result_formats.py then finds
the counts in each. A *run* is the counts of one circuit, or of one row of a parameter sweep.

`Answers` holds what the user has said about things that a file leaves open, such as the end of an
outcome at which bit 0 stands. It is only passed on here.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from qfusion.errors import InputError
from qfusion.readers.results.circuit_counts import (
    Answers,
    CircuitCounts,
    differ_only_in_numbers,
    natural_key,
)
from qfusion.readers.results.result_formats import find_runs
from qfusion.readers.results.vendors import is_ionq_histogram, is_ionq_job, join_ionq_job
from qfusion.readers.text import MAX_FILE_BYTES, ZIP_SIGNATURE, decode, parse_json, read_bytes

SUFFIXES = (".json", ".zip", ".gz")
NO_ANSWERS = Answers()
# `parse_json` refuses a key that comes twice, but Braket's service repeats some of its metadata.
# This allows `shots` twice, but neither an outcome such as `01` nor `measurements`.
BRAKET_REPEATABLE_KEY = r"(?!measure)[A-Za-z].*"


class Document(NamedTuple):
    """The parsed JSON of a file, or of one member of an archive."""

    file: Path
    member: str
    """Its name in an archive, with a colon; empty for a file of its own."""
    data: Any


def read_results(
    path: Path, answers: Answers = NO_ANSWERS, *, explain: bool = False
) -> list[CircuitCounts]:
    """Return the runs of one file, folder or archive, as `read_all` finds them."""
    return [run for _, run in read_all([path], answers, explain=explain)]


def read_all(
    paths: Sequence[Path], answers: Answers, *, explain: bool = False
) -> list[tuple[Path, CircuitCounts]]:
    """Return each run with its file, in the order of `paths`.

    A map such as {"00": 51, "11": 49} outside any vendor's schema is *free-form*: it may be counts
    or something else. Each that is skipped is logged. With `explain`, so is where the others stood.
    """
    files = [file for path in paths for file in _list_files(path)]
    documents = [document for file in files for document in _read_documents(file)]
    documents = _join_ionq_documents(documents)
    runs_with_files = []
    for file, file_documents in groupby(documents, key=lambda document: document.file):
        named_data = [(document.member, document.data) for document in file_documents]
        runs_with_files += [(file, run) for run in find_runs(named_data, file, answers, explain)]
    return runs_with_files


def sort_numbered_files(files: Sequence[Path]) -> list[Path]:
    """Sort files by their numbers, if they differ in nothing else: a shell puts 10 before 2."""
    if not differ_only_in_numbers([file.as_posix() for file in files]):
        return list(files)
    return sorted(files, key=lambda file: natural_key(file.as_posix()))


def _list_files(path: Path) -> list[Path]:
    """List the file itself, or the results anywhere in a folder that are not hidden."""
    if not path.is_dir():
        return [path]
    files = [
        file
        for file in path.rglob("*")
        if file.suffix.lower() in SUFFIXES
        and file.is_file()
        and not any(part.startswith(".") for part in file.relative_to(path).parts)
    ]
    if not files:
        raise InputError(f"{path}: holds no file that ends in {', '.join(SUFFIXES)}")
    return sorted(files, key=lambda file: natural_key(file.as_posix()))


def _read_documents(path: Path) -> Iterator[Document]:
    """Yield the file's JSON, or that of each result in a zip archive such as IBM's download."""
    content = read_bytes(path)
    if not content.startswith(ZIP_SIGNATURE):
        yield Document(path, member="", data=_parse_document(content, path))
        return
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in _choose_members(archive, path):
                data = _parse_document(archive.read(member), path / member.filename)
                yield Document(path, member=f"{member.filename}:", data=data)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"{path}: not a readable zip archive ({error})") from None


def _choose_members(archive: zipfile.ZipFile, path: Path) -> list[zipfile.ZipInfo]:
    """Return the JSON files that are named as results, or all JSON files if none is."""
    json_members = [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith(".json")
        and not PurePosixPath(member.filename).name.startswith(".")
    ]
    if not json_members:
        raise InputError(f"{path}: holds no counts, since it has no JSON file")
    result_members = [
        member for member in json_members if re.search(r"(result|output)s?\.json$", member.filename)
    ]
    members = result_members or json_members
    if sum(member.file_size for member in members) > MAX_FILE_BYTES:
        raise InputError(f"{path}: unpacks to more than {MAX_FILE_BYTES // 2**20} MB")
    return sorted(members, key=lambda member: natural_key(member.filename))


def _parse_document(content: bytes, path: Path) -> Any:
    text = decode(content, path)
    repeatable = BRAKET_REPEATABLE_KEY if "braketSchemaHeader" in text else ""
    return parse_json(text, path, repeatable=repeatable)


def _join_ionq_documents(documents: list[Document]) -> list[Document]:
    """Pair each IonQ job with its histogram, which IonQ keeps apart, in order of their names.

    The job has the number of shots, and the histogram the probabilities. Each pair becomes one
    document under the job's name. Without any IonQ job, the documents are returned as they are.
    """
    jobs = [document for document in documents if is_ionq_job(document.data)]
    if not jobs:
        return documents
    histograms = [document for document in documents if is_ionq_histogram(document.data)]
    if not len(jobs) == len(histograms) == len(documents) / 2:
        raise InputError(
            f"{jobs[0].file}: an IonQ job has its shots, and another file its probabilities. Give "
            "both for each job, or their folder, and no other results"
        )

    def name_key(document: Document) -> str:
        return natural_key(f"{document.file.as_posix()}/{document.member}")

    jobs.sort(key=name_key)
    histograms.sort(key=name_key)
    return [
        job._replace(data=join_ionq_job(job.data, histogram.data))
        for job, histogram in zip(jobs, histograms, strict=True)
    ]
