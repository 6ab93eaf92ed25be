// tsc declares every module, and an app's compiler would follow their imports into zod and our internal classes.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import ts from 'typescript'

/** Leaves, of the declarations under a folder, only those that the entry files' exports reach. */
export function pruneDeclarations(folder, entries) {
  const modules = new Map()
  const open = (path) => modules.get(path) ?? modules.set(path, new DeclarationFile(path, open)).get(path)
  for (const entry of entries) open(resolve(entry)).keepExports()
  for (const name of readdirSync(folder, { recursive: true }).filter((each) => each.endsWith('.d.ts'))) {
    const path = resolve(folder, name)
    if (modules.has(path)) writeFileSync(path, modules.get(path).print())
    else rmSync(path)
  }
}

class DeclarationFile {
  #kept = new Set()

  constructor(path, open) {
    this.source = ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest, true)
    this.open = (from) => (from.startsWith('.') ? open(join(dirname(path), from.replace(/js$/, 'd.ts'))) : undefined)
  }

  keepExports() {
    for (const statement of this.source.statements.filter((each) => !ts.isImportDeclaration(each))) {
      for (const node of namedIn(statement)) this.keep(node.name.text)
    }
  }

  keep(name) {
    if (this.#kept.has(name)) return
    // `declare global` holds for whoever imports anything here.
    const isFirst = this.#kept.size === 0
    this.#kept.add(name)
    if (isFirst) this.keep('global')
    for (const statement of this.source.statements) {
      for (const node of namedIn(statement).filter((each) => each.name.text === name)) {
        const original = (node.propertyName ?? node.name).text
        if (statement.moduleSpecifier) this.open(statement.moduleSpecifier.text)?.keep(original)
        else if (ts.isExportSpecifier(node)) this.keep(original)
        else this.#keepReferences(node)
      }
    }
  }

  #keepReferences(node) {
    const reference = node.typeName ?? node.exprName ?? node.expression
    if (reference) this.keep(firstName(reference))
    if (ts.isImportTypeNode(node)) this.open(node.argument.literal.text)?.keep(firstName(node.qualifier))
    node.forEachChild((child) => this.#keepReferences(child))
  }

  print() {
    const lines = this.source.statements.flatMap((statement) => {
      const kept = namedIn(statement).filter(({ name }) => this.#kept.has(name.text))
      if (kept.length === 0) return []
      if (!ts.isImportSpecifier(kept[0]) && !ts.isExportSpecifier(kept[0])) return [statement.getFullText().trim()]
      return [statement.getText().replace(/\{[^}]*\}/, () => `{ ${kept.map((each) => each.getText()).join(', ')} }`)]
    })
    return `${lines.join('\n')}\nexport {};\n`
  }
}

/** The nodes to which a statement gives a name. */
function namedIn(statement) {
  if (ts.isVariableStatement(statement)) return [...statement.declarationList.declarations]
  const clause = statement.importClause?.namedBindings ?? statement.importClause ?? statement.exportClause
  return [...(clause?.elements ?? [clause ?? statement])].filter(({ name }) => name)
}

const firstName = (name) => name.getText().split('.')[0]
