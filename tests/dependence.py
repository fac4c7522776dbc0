"""Which cells of a chapter its parameters can affect, found by following names through the code.

Every name carries its origins: the numbers of the cells that its value comes from, `CHANGED` if a
changed parameter is among them, and the global names that a function in it will look up when it is
called. Where the code leaves a doubt, an origin is added.
"""

import ast
import symtable

CHANGED = None


def _globals_read(node):
    def within(table):
        names = {x.get_name() for x in table.get_symbols() if x.is_referenced() and x.is_global()}
        return names.union(*map(within, table.get_children()))

    names = within(symtable.symtable(ast.unparse(node), "cell", "exec"))
    return names | (_bound(node) if isinstance(node, ast.AugAssign) else set())


def _bound(node):
    """The global names that a statement sets."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.alias):
        return {node.asname or node.name.partition(".")[0]}
    if isinstance(node, ast.Name):
        return set() if isinstance(node.ctx, ast.Load) else {node.id}
    parts = node.ifs if isinstance(node, ast.comprehension) else ast.iter_child_nodes(node)
    return set().union(*map(_bound, parts))


def _changed_in_place(trees):
    """Names with an item set, or a method called for its effect, and the random generators."""
    found, modules = set(), set()
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            modules |= _bound(node)
        elif isinstance(node, ast.Name) and node.id.endswith("rng"):
            found.add(node.id)
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            found |= _owner(node.value.func)
        elif isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
            found |= _owner(node)
    return found - modules


def _owner(part):
    if not isinstance(part, ast.Attribute | ast.Subscript):
        return set()
    return {part.value.id} if isinstance(part.value, ast.Name) else _owner(part.value)


class _Flow:
    def __init__(self, mutable):
        self.mutable, self.origins, self.used = mutable, {}, set()

    def follow(self, block, context):
        """`context` holds the origins of whatever decides that the block runs."""
        for node in block:
            if isinstance(node, ast.For | ast.While | ast.If):
                self._branch(node, context)
            elif isinstance(node, ast.Try | ast.With | ast.Match):  # any part of it may be left out
                earlier = (self.origins.get(name, ()) for name in _bound(node))
                self._step(node, context.union(*earlier))
            else:
                self._step(node, context)

    def _branch(self, node, context):
        head, body = getattr(node, "test", None), node.body
        if isinstance(node, ast.For):
            head, body = node.iter, [ast.Assign([node.target], node.iter, lineno=0), *body]
        jumps = any(isinstance(x, ast.Break | ast.Continue) for x in ast.walk(node))
        before = None
        while before != self.origins:  # a round of a loop may read what the last one wrote
            before = dict(self.origins)
            for block in (body, node.orelse):
                self._maybe(block, self._step(head, context | (self.used if jumps else set())))

    def _maybe(self, block, context):
        """A block that need not run, so that earlier values may outlive it."""
        before = dict(self.origins)
        self.follow(block, context)
        self.origins = {name: x | before.get(name, set()) for name, x in self.origins.items()}

    def _step(self, node, context):
        read, origins, waiting = set(), set(context), _globals_read(node)
        while waiting:
            read |= waiting
            origins = origins.union(*(self.origins.get(name, ()) for name in waiting))
            waiting = {name for name in origins if isinstance(name, str)} - read
        if any(isinstance(x, ast.FunctionDef | ast.Lambda) for x in ast.walk(node)):
            origins |= read
        if "globals" in read:  # `page.start` gives every parameter its type
            self.origins = {name: x | context for name, x in self.origins.items()}
        self.used |= origins
        self.origins |= dict.fromkeys(_bound(node) | (read & self.mutable), origins)
        return origins


def affected(sources, changed):
    """The cells that the changed names affect, and those cells with all that they need.

    `sources` is the code by the cell's number. The names are changed where they are first set.
    """
    trees = {number: ast.parse(source) for number, source in sources.items()}
    flow, waiting, used = _Flow(_changed_in_place(trees.values())), set(changed), {}
    for number, tree in trees.items():
        flow.used = used[number] = set()
        flow.follow(tree.body, {number})
        for name in waiting & flow.origins.keys():
            flow.origins[name] = flow.origins[name] | {CHANGED}
        waiting -= flow.origins.keys()
    cells = {number for number in used if CHANGED in used[number]}
    needed = set(cells)
    for number in reversed(used):
        if number in needed:
            needed |= used[number] & used.keys()
    return cells, needed
