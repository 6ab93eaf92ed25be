import type { GeneratedFile } from '../files.js'

/** `shop.Order` goes in `shop/Order.avsc`. */
export function schemaFile(folder: string, fullName: string, json: object): GeneratedFile {
  return { folder, name: `${fullName.replaceAll('.', '/')}.avsc`, content: `${JSON.stringify(json, null, 2)}\n` }
}
