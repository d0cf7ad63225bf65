"""What MkDocs adds to the pages as it builds them: the commands' help, and the files of the project that they link."""

import inspect
import posixpath
import re
from html import escape
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel
from typer.main import get_command

from bayespop.cli import app

ROOT = Path(__file__).parents[2]
LINK = re.compile(r"(?<=\]\()\.\./[^)#]+")


def on_files(files, config):
    """Copy into the site each file outside docs/ that a page links to. A missing one is left for MkDocs to report."""
    for page in files.documentation_pages():
        for link in LINK.findall(page.content_string):
            if (path := _outside(page, link)) and not files.get_file_from_path(_in_site(path)):
                place = {"abs_src_path": str(ROOT / path), "inclusion": InclusionLevel.NOT_IN_NAV}
                files.append(File.generated(config, _in_site(path), **place))
    return files


def on_page_markdown(markdown, page, **_):
    def relinked(link):
        path = _outside(page.file, link[0])
        return posixpath.relpath(_in_site(path), posixpath.dirname(page.file.src_uri) or ".") if path else link[0]

    return LINK.sub(relinked, markdown).replace("<!-- commands -->", _commands())


def _outside(page, link):
    """The linked file's path in the project, if it lies outside docs/."""
    path = posixpath.normpath(posixpath.join("docs", posixpath.dirname(page.src_uri), link))
    return path if not path.startswith("docs/") and (ROOT / path).is_file() else None


def _in_site(path):
    """A browser shows a text file, where it would download a model file, and MkDocs would take Markdown for a page."""
    return f"project/{path}" + (".txt" if path.endswith((".md", ".py", ".toml")) else "")


def _commands():
    sections = []
    for name, command in get_command(app).commands.items():
        arguments = [_name(param) for param in command.params if param.param_type_name == "argument"]
        lines = [f"## bayespop {name}", "", inspect.cleandoc(command.help), ""]
        lines += ["```text", " ".join(["bayespop", name, *arguments, "[OPTIONS]"]), "```", ""]
        lines += ["| Argument or option | Meaning | Default |", "| --- | --- | --- |"]
        for param in command.params:
            label, meaning = escape(_name(param)).replace("|", "&#124;"), escape(param.help or "", quote=False)
            lines.append(f"| <code>{label}</code> | {meaning} | {_default(param)} |")
        sections.append("\n".join(lines))
    return "\n\n".join(sections)


def _name(param):
    if param.param_type_name == "argument":
        return param.metavar or (param.name.upper() if param.required else f"[{param.name.upper()}]")
    flags = " / ".join([*param.opts, *param.secondary_opts])
    return flags if param.is_flag else f"{flags} {param.metavar or 'VALUE'}"


def _default(param):
    if param.required:
        return "Required"
    return "" if param.default is None or param.default is False else f"`{param.default}`"
