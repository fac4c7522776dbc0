"""From the book's MyST to the plain Markdown that JupyterLab, VS Code and Colab all show."""
