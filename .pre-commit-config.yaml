# The hooks use the programs on the PATH, so activate the virtual environment first.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --force-exclude
        language: system
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: ruff format --check --force-exclude
        language: system
        types_or: [python, pyi, markdown]
      - id: cython-lint
        name: cython-lint
        entry: cython-lint
        language: system
        files: \.(pyx|pxd|pxi)$
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^(server|client)/.*\.pyi?$
        pass_filenames: false
      - id: biome
        name: biome
        entry: npx --yes @biomejs/biome@2 ci --indent-style=space --line-width=100
        args: [server/localgibbs/service/http/page]
        language: system
        files: ^server/localgibbs/service/http/page/
        pass_filenames: false
