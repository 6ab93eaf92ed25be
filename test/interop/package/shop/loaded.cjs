// Loads a module by `import` or `require`, and prints its exports and every file that came with it.
const { Session } = require('node:inspector')
const [how, name] = process.argv.slice(2)

async function main() {
  const exported = Object.keys(how === 'import' ? await import(name) : require(name)).sort()
  const files = []
  const session = new Session()
  session.connect()
  session.on('Debugger.scriptParsed', ({ params }) => files.push(params.url))
  session.post('Debugger.enable')
  session.disconnect()
  console.log(JSON.stringify({ exported, files: [...files, ...Object.keys(require.cache)] }))
}

main()
