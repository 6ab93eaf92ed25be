import { createRequire } from 'node:module'
import { createJiti } from 'jiti'
import type * as Oxc from 'oxc-transform'

const require = createRequire(import.meta.url)
const HAS_DECORATORS = /(?:^|[\s({,])@[A-Za-z_$][\w$.]*\s*[(\s]/
/** Replaces the compiler's two helpers, which would take a real ES module for CommonJS. */
const INTEROP = `
function _interopRequireDefault(m) { return m?.__esModule || m?.[Symbol.toStringTag] === 'Module' ? m : { default: m } }
function _interopRequireWildcard(m) { return _interopRequireDefault(m) === m ? m : { ...m, default: m } }`

/** Imports a TypeScript file and what it imports, with the app's `paths`. */
export function importTypeScript(path: string): Promise<Record<string, unknown>> {
  const plain = createJiti(path, { fsCache: false })
  const jiti = createJiti(path, {
    tsconfigPaths: true,
    // jiti's own remembers an export as undefined when it is read during an import cycle, as related entities do.
    interopDefault: false,
    // The cache is shared with any other jiti of the app, and would outlive the helpers' paths.
    fsCache: false,
    transform: (options) => {
      const decorated = options.ts && HAS_DECORATORS.test(options.source)
      const source = decorated ? lowerDecorators(options.filename ?? path, options.source) : options.source
      return { code: plain.transform({ ...options, source, interopDefault: true }) + INTEROP }
    },
  })
  return jiti.import(path)
}

/** jiti cannot compile a decorated field, which every TypeORM entity has. This gives what tsc would, with metadata. */
function lowerDecorators(file: string, source: string): string {
  const { transformSync }: typeof Oxc = require('oxc-transform')
  const { code, errors, helpersUsed } = transformSync(file, source, {
    decorator: { legacy: true, emitDecoratorMetadata: true },
    assumptions: { setPublicClassFields: true },
    typescript: { removeClassFieldsWithoutInitializer: true },
  })
  if (errors[0]) throw new SyntaxError(`${file}: ${errors[0].codeframe ?? errors[0].message}`)
  // The helpers are our dependency, which the app's own folder may not see.
  const located = (text: string, helper: string): string =>
    text.replace(JSON.stringify(helper), () => JSON.stringify(require.resolve(helper)))
  return Object.values(helpersUsed).reduce(located, code)
}
