#!/usr/bin/env node
import type { Command } from './cli/command.ts'
import { main } from './cli/main.ts'

const commands: Command[] = [
  {
    name: 'generate',
    summary: 'Write scripts from an OpenAPI document',
    operand: { name: 'document', about: 'The path or URL of an OpenAPI document, in JSON or YAML' },
    flags: {
      out: { value: 'dir', about: 'The folder for the scripts', isRequired: true },
      force: { about: 'Overwrite files that exist' },
    },
    load: () => import('./cli/generate.ts'),
  },
  {
    name: 'report',
    summary: 'Write API documentation in Markdown from recorded exchanges',
    operand: { name: 'recordings', about: 'HAR files, or folders of them', isRepeated: true },
    flags: {
      out: { value: 'dir', about: 'The folder for the pages (default: api-docs)' },
      openapi: { value: 'document', about: 'Write a page a tag, and print what the run covered and missed' },
      'min-coverage': {
        value: 'percent',
        about: 'Fail below this percentage of operations (needs --openapi)',
        needs: 'openapi',
      },
    },
    load: () => import('./cli/report/index.ts'),
  },
]

process.exitCode = await main(commands, process.argv.slice(2))
