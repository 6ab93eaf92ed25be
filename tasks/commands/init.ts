import { type Command, Option } from 'commander'
import type { WriteOptions } from '../../generators/files.js'
import { initFiles } from '../../generators/init/init.js'
import { type LanguageOptions, Project } from '../../generators/project.js'
import { writeAndReport } from '../../generators/report.js'
import { print } from '../output.js'

export function register(program: Command): void {
  program
    .command('init')
    .description('write a config, a schema, a producer, a consumer, a test and npm scripts')
    .option('--js', 'write JavaScript')
    .addOption(new Option('--ts', 'write TypeScript').conflicts('js'))
    .option('--force', 'overwrite files and scripts that differ')
    .option('--dry-run', 'print the files, and write nothing')
    .action((options: LanguageOptions & WriteOptions) => {
      print(writeAndReport(initFiles(new Project(options, true), options), options))
    })
}
