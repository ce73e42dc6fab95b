"""What a notebook's text points to: other pages, and pictures and files, which a page holds."""

import base64
import mimetypes
import os
import posixpath
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from bs4 import BeautifulSoup, Tag

from gravlab.cli import notebooks

Attachments = Mapping[str, Mapping[str, str]]  # of one cell: by name, and then by media type
_ELSEWHERE = ("http", "https", "ftp", "mailto", "tel")
_MEDIA = ("image/", "audio/", "video/")


@dataclass
class Links:
    """pages: the file names of all pages. The two sets collect what the command reports."""

    notebook: Path
    pages: Collection[str]
    downloads: set[str] = field(default_factory=set)
    left_out: set[str] = field(default_factory=set)

    def resolve(self, part: BeautifulSoup, attachments: Attachments) -> None:
        """Make every address in this part of a page work without the notebook's folder."""
        for link in part.select("a[href]"):
            self._link(link, attachments)
        for picture in part.select("[src]"):
            self._picture(picture, attachments)

    def _link(self, link: Tag, attachments: Attachments) -> None:
        address = urlsplit(str(link["href"]))
        if address.scheme in _ELSEWHERE or not (address.scheme or address.path):
            return
        if address.scheme == "data" and link.has_attr("download"):
            return
        if address.scheme not in ("", "file", "attachment"):  # such as javascript
            link.unwrap()
            return
        name = posixpath.normpath(unquote(address.path))
        file = (self.notebook.parent / name).resolve()
        page = f"{name.removesuffix('.ipynb')}.html" if file.suffix == ".ipynb" else name
        # A link must not publish a file from elsewhere on the disk.
        beside = file.is_relative_to(self.notebook.parent.resolve()) and os.path.isfile(file)
        if page in self.pages:
            link["href"] = address._replace(path=quote(page)).geturl()
        elif address.scheme == "attachment" and name in attachments:
            link.attrs |= {"href": _attached(attachments[name]), "download": name}
        elif file.suffix == ".ipynb":
            self.left_out.add(name)
            link.unwrap()
        elif beside:
            self.downloads.add(name)
            link.attrs |= {"href": _inlined(file), "download": file.name}
        elif notebooks.is_shipped(self.notebook):
            link.insert_after(f" (gravlab's {posixpath.normpath(f'notebooks/{name}')})")
            link.unwrap()
        else:
            self.left_out.add(name)
            link.insert_after(" (not included)")
            link.unwrap()

    def _picture(self, picture: Tag, attachments: Attachments) -> None:
        source = str(picture["src"])
        address = urlsplit(source)
        if address.scheme == "data":
            return
        name = unquote(address.path)
        file = self.notebook.parent / name
        if address.scheme == "attachment" and name in attachments:
            picture["src"] = _attached(attachments[name])
        elif not address.netloc and _media_type(file).startswith(_MEDIA) and file.is_file():
            picture["src"] = _inlined(file)
        else:
            self.left_out.add(unquote(source))
            stand_in = Tag(name="span")
            if address.scheme in ("http", "https"):  # a page loads nothing from the network
                stand_in = Tag(name="a", attrs={"href": source})
            stand_in.string = f"{picture.get('alt') or posixpath.basename(name)} (not included)"
            picture.replace_with(stand_in)


def _media_type(file: Path) -> str:
    return mimetypes.guess_type(file.name)[0] or "application/octet-stream"


def _inlined(file: Path) -> str:
    return f"data:{_media_type(file)};base64,{base64.b64encode(file.read_bytes()).decode()}"


def _attached(forms: Mapping[str, str]) -> str:
    kind, content = next(iter(forms.items()))
    if content.lstrip().startswith("<"):  # some editors keep an SVG as text
        content = base64.b64encode(content.encode()).decode()
    return f"data:{kind};base64,{content}"
