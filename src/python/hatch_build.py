"""Puts the engine in the wheel: the mfql tool, precompiled for this platform, with a .NET runtime of its own."""

import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class EngineHook(BuildHookInterface):  # type: ignore[type-arg]  # Its parameters differ between versions.
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        checkout = Path(self.root).resolve().parents[1]
        project, artifacts = checkout / "src" / "Mfql.Cli", checkout / "artifacts" / "python"
        dotnet = shutil.which("dotnet")
        if dotnet is None or not project.is_dir():
            raise RuntimeError("Building mfql needs the whole repository and the .NET 10 SDK, with dotnet on the path.")

        # An editable install runs the package where it lies, so its engine goes there.
        engine = Path(self.root, "mfql", "engine") if version == "editable" else artifacts / "engine"
        shutil.rmtree(engine, ignore_errors=True)
        subprocess.run(
            [
                dotnet, "publish", project, "--configuration", "Release", "--output", engine,
                "--use-current-runtime", "--self-contained", "--disable-build-servers",
                "-p:PublishReadyToRun=true",
                "-p:PublishDocumentationFile=false", "-p:PublishReferencesDocumentationFiles=false",
                # A restore for one platform would otherwise rewrite the ordinary build's files and the lock files.
                f"-p:ArtifactsPath={artifacts}", "-p:NuGetLockFilePath=obj/python.lock.json",
            ],
            check=True,
            cwd=checkout,
        )
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(tag=f"py3-none-{platform}", pure_python=False)
        if version != "editable":
            build_data["force_include"].update({str(engine): "mfql/engine", str(checkout / "LICENSE"): "mfql/LICENSE"})
