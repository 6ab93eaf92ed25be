// Compiles a file, and checks the declarations of deimos-ts/testing too, but not those of all its dependencies.
const [typescript, ...flags] = process.argv.slice(2)
const ts = require(typescript)

const { fileNames, options } = ts.parseCommandLine(flags)
const program = ts.createProgram(fileNames, options)
const files = program.getSourceFiles()
const ours = files.filter(({ fileName }) => /deimos-ts\/dist\/.*\/testing\//.test(fileName))
const problems = [...ours, ...files.filter((file) => !file.isDeclarationFile)]
  .flatMap((file) => ts.getPreEmitDiagnostics(program, file))
  .map(({ file, messageText }) => `${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`)
console.log(JSON.stringify({ foundTypes: ours.length > 0, problems }))
