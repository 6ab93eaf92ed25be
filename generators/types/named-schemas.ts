import { relative } from 'node:path'
import { SchemaFolder } from '../../src/schema-backends/avro/schema-folder.js'
import { SchemaStore } from '../../src/schema-backends/avro/schema-store.js'
import type { AvroType } from '../../src/schema-backends/avro/types.js'

/** Every name that a producer or consumer could give as its `schema`, with its current version. */
export function schemasIn(path: string): Map<string, AvroType> {
  const folder = new SchemaFolder(path)
  const store = new SchemaStore(path)
  const byPath = folder.files
    .map((file) => relative(path, file.path).slice(0, -5).replace(/[\\/]/g, '.'))
    .filter((name) => folder.unnamed(name))
  const names = [...folder.names().filter((name) => !isOnlyInner(folder, name)), ...byPath]
  return new Map(names.map((name) => [name, store.get(name)]))
}

/** Records may each define an inner type of one name in a way of their own. The name then stands for none. */
function isOnlyInner(folder: SchemaFolder, name: string): boolean {
  try {
    folder.current(name)
    return false
  } catch {
    return folder.versions(name).every(({ isNested }) => isNested)
  }
}
