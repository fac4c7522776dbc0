name: Book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make book
      - run: make test
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  # Colab opens a notebook only from a repository, so its copies have a branch, which each run replaces.
  colab:
    if: github.event_name == 'push'
    needs: test
    runs-on: ubuntu-latest
    concurrency: colab
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: pip install --constraint requirements.txt .
      - run: python scripts/colab_copies.py "$RUNNER_TEMP/colab"
      - name: Publish the copies
        run: |
          git switch --orphan colab
          cp "$RUNNER_TEMP"/colab/*.ipynb .
          git add ./*.ipynb
          git -c user.name="$GITHUB_ACTOR" -c user.email="$GITHUB_ACTOR@users.noreply.github.com" \
            commit --message "Copy the chapters of $GITHUB_SHA for Colab"
          git push --force origin colab

  # In the repository's settings, the source of Pages must be "GitHub Actions".
  publish:
    if: github.event_name == 'push'
    needs: [test, colab]
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
