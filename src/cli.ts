#!/usr/bin/env node
import { type Command, main } from './cli/command.ts'

const commands: Command[] = [
  {
    name: 'init',
    summary: 'Add Callsheet to the Vitest or Jest config, and write a first script',
    flags: [
      {
        name: 'app',
        value: 'module',
        description: 'The file that exports your app, to serve during the tests',
      },
      { name: 'base-url', value: 'url', description: 'Or the URL of an API that you start yourself' },
    ],
    load: () => import('./cli/init/index.ts'),
  },
  {
    name: 'check',
    summary: 'Find the mistakes in scripts, without sending anything',
    operand: {
      name: 'paths',
      description: 'Scripts, or folders that contain them (default: all scripts)',
      isRepeated: true,
      isOptional: true,
    },
    flags: [
      { name: 'config', value: 'file', description: 'The Vitest or Jest config to take the options from' },
      { name: 'json', description: 'Print the errors and warnings as JSON' },
    ],
    load: () => import('./cli/check/index.ts'),
  },
  {
    name: 'generate',
    summary: 'Generate test scripts from an OpenAPI document',
    operand: { name: 'document', description: 'The path or URL of an OpenAPI document, in JSON or YAML' },
    flags: [
      { name: 'out', value: 'dir', description: 'The folder to write the scripts to', isRequired: true },
      { name: 'force', description: 'Overwrite existing files' },
      { name: 'negative', description: 'Also write scripts that send invalid requests' },
    ],
    load: () => import('./cli/generate.ts'),
  },
  {
    name: 'report',
    summary: 'Write API documentation in Markdown from recorded test runs',
    operand: { name: 'recordings', description: 'HAR files, or folders that contain them', isRepeated: true },
    flags: [
      { name: 'out', value: 'dir', description: 'The folder to write the pages to (default: api-docs)' },
      {
        name: 'openapi',
        value: 'document',
        description: 'Write one page per tag, and print the API coverage',
      },
      {
        name: 'min-coverage',
        value: 'percent',
        description: 'Fail if operation coverage is below this (requires --openapi)',
        requires: 'openapi',
      },
    ],
    load: () => import('./cli/report/index.ts'),
  },
]

process.exitCode = await main(commands, process.argv.slice(2))
// `check` imports the user's plugins, which may have opened a database pool.
process.stdout.write('', () => process.stderr.write('', () => process.exit()))
