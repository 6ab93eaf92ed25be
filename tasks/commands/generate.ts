import { type Command, Option } from 'commander'
import { type EntityOptions, entityFiles } from '../../generators/entity/entity.js'
import { changeOf, type Generated, type WriteOptions } from '../../generators/files.js'
import { deimosMigration, type MigrationOptions, triggerSqlOf } from '../../generators/migration.js'
import { kebabCase } from '../../generators/names.js'
import { chooseTarget, type TargetOptions } from '../../generators/parts/choose-target.js'
import { Part } from '../../generators/parts/part.js'
import {
  consumerFile,
  identityLines,
  POLLER_MODES,
  type PollerMode,
  pollerFile,
  producerFile,
} from '../../generators/parts/templates.js'
import { type LanguageOptions, Project } from '../../generators/project.js'
import { writeAndReport } from '../../generators/report.js'
import { entitySchema, findTable, type SchemaOptions } from '../../generators/schema/entity-schema.js'
import { schemasIn } from '../../generators/types/named-schemas.js'
import { defaultTypesPath, typesFile } from '../../generators/types/types-file.js'
import { Deimos } from '../../src/deimos.js'
import { DeimosError } from '../../src/errors.js'
import { type Internals, internalsOf } from '../../src/internals.js'
import { dataSourceOf } from '../../src/typeorm/rows/open-table.js'
import { withDeimos } from '../load-config.js'
import { print } from '../output.js'

interface Context<Options> {
  project: Project
  internals: Internals
  /** The command's argument. */
  subject: string
  options: Options
}

export function register(program: Command): void {
  const generate = program.command('generate').description('write code, migrations, schemas and types')

  generates<TargetOptions & { name?: string }>(
    withTarget(generate.command('producer <topic>').description('a producer')),
    ({ project, internals, subject, options }) => {
      const { target, files, steps } = chooseTarget(project, internals.runtime.settings.schemas, subject, options)
      const part = new Part(project, 'producer', options.name ?? subject)
      return { files: [producerFile(part, target), ...files], steps: [part.wiring(), ...steps] }
    },
  )

  generates<TargetOptions & { name?: string; group?: string }>(
    withTarget(generate.command('consumer <topic>').description('a consumer')).addOption(groupOption()),
    ({ project, internals, subject, options }) => {
      const { target, files, steps } = chooseTarget(project, internals.runtime.settings.schemas, subject, options)
      const part = new Part(project, 'consumer', options.name ?? subject)
      const file = consumerFile(part, target, identityLines(project, options))
      return { files: [file, ...files], steps: [part.wiring(), ...steps] }
    },
  )

  generates<TargetOptions & { name?: string; topic?: string; mode: PollerMode }>(
    withTarget(generate.command('poller <table>').description("a poller that publishes a table's rows"))
      .option('--topic <topic>', "the topic (default: the table's name in kebab case)")
      .addOption(
        new Option('--mode <mode>', 'how it finds changes').choices(Object.keys(POLLER_MODES)).default('time'),
      ),
    ({ project, internals, subject, options }) => {
      const { topic = kebabCase(subject), mode } = options
      const { target, files, steps } = chooseTarget(project, internals.runtime.settings.schemas, topic, options)
      const part = new Part(project, 'poller', options.name ?? subject)
      const columns = mode === 'changes' ? [] : [`Check the column that ${part.path} names.`]
      const run = 'With a "database" in the config, run `npx deimos migrate`, then `npx deimos db-poller`.'
      return {
        files: [pollerFile(part, target, subject, mode), ...files],
        steps: [part.wiring(), ...columns, ...steps, run],
      }
    },
  )

  generates<MigrationOptions & { triggers: boolean }>(
    withMigration(
      generate.command('migration').description("Deimos's tables and triggers, as a TypeORM migration"),
    ).option('--no-triggers', "leave out the pollers' triggers, and so need no database"),
    async ({ project, internals, options }) =>
      deimosMigration(project, options.triggers ? await triggerSqlOf(internals.pollers) : '', options),
  )

  generates<EntityOptions>(
    withMigration(withKey(generate.command('entity <schema>')))
      .description('an entity, its migration and its consumer, from an Avro record')
      .option('--name <name>', "the entity's name (default: the record's)")
      .option('--table <table>', 'the table (default: the name in snake case)')
      .option('--topic <topic>', "the topic (default: the record's name in kebab case)")
      .option('--entities <folder>', 'where entities go')
      .addOption(groupOption()),
    ({ project, internals, subject, options }) =>
      entityFiles(project, internals.runtime.settings.schemas, subject, options),
  )

  generates<SchemaOptions>(
    generate
      .command('schema <entity>')
      .description("an Avro schema, from an entity of the config's DataSource")
      .option('--namespace <namespace>', "the record's namespace")
      .addOption(new Option('--name <name>', "the record's full name (default: the entity's)").conflicts('namespace'))
      .option('--omit <property...>', 'properties to leave out'),
    async ({ internals: { runtime }, subject, options }) => {
      const table = await findTable(dataSourceOf(runtime, '`deimos generate schema`'), subject)
      return entitySchema(table, runtime.settings.schemas.path, options)
    },
  )

  generates<{ out?: string; check?: boolean }>(
    generate
      .command('types')
      .description('TypeScript types for all Avro schemas')
      .option('--out <file>', 'the file to write')
      .option('--check', 'write nothing, and exit with 1 if the file is missing or stale'),
    ({ project, internals, options }) => {
      const { schemas } = internals.runtime.settings
      const file = typesFile(options.out ?? defaultTypesPath(project), schemasIn(schemas.path), schemas)
      const { action, path } = changeOf(file)
      if (!options.check || action === 'unchanged') return { files: [file], steps: [] }
      const problem = action === 'create' ? 'is missing' : 'does not match the schemas'
      throw new DeimosError('SCHEMA_INVALID', `${path} ${problem}. Run this command again without --check.`)
    },
  )
}

/** Without a config file, a generator works with the default settings. */
function generates<Options>(
  command: Command,
  make: (context: Context<Options>) => Generated | Promise<Generated>,
): void {
  command
    .option('--js', 'write JavaScript')
    .addOption(new Option('--ts', 'write TypeScript').conflicts('js'))
    .option('--force', 'overwrite files that differ')
    .option('--dry-run', 'print the files, and write nothing')
    .action(async () => {
      const options = command.opts() as Options & LanguageOptions & WriteOptions
      const project = new Project(options)
      const run = async (deimos: Deimos<unknown>): Promise<Generated> =>
        make({ project, internals: internalsOf(deimos), subject: command.args[0] ?? '', options })
      const hasConfig = project.configFile ?? command.optsWithGlobals().config
      print(writeAndReport(await (hasConfig ? withDeimos(command, run) : run(new Deimos())), options))
    })
}

function withKey(command: Command): Command {
  return command
    .option('--key <field>', 'the key: a field, "plain" or "none" (default: id, if the schema has it)')
    .addOption(new Option('--key-schema <name>', "the key's own schema").conflicts('key'))
}

function withTarget(command: Command): Command {
  return withKey(
    command.option('--schema <name>', "a schema's full name (default: the one named like the topic)"),
  ).option('--name <name>', 'what to name the file and its function after')
}

function withMigration(command: Command): Command {
  return command
    .option('--migrations <folder>', 'where migrations go')
    .option('--sql', 'write the migration as plain SQL')
}

function groupOption(): Option {
  return new Option('--group <id>', "the consumer group (default: from the package's name)")
}
