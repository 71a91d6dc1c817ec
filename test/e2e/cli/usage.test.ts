import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { Project, REPO } from '../../support/project.ts'
import { callsheet, manifest } from './callsheet.ts'

const project = new Project()
afterAll(() => project.remove())

test('the command starts with a shebang, so that npm can link it', () => {
  expect(readFileSync(join(REPO, manifest.bin.callsheet), 'utf8')).toMatch(/^#!\/usr\/bin\/env node\n/)
})

test.concurrent.for([
  ['--version', `${manifest.version}\n`],
  ['--help', 'To run scripts, use "npx vitest" or "npx jest"'],
  [
    'report --wrong -h',
    'report <recordings...> [--out <dir>] [--openapi <document>] [--min-coverage <percent>]',
  ],
  ['help generate', 'Usage: callsheet generate <document> --out <dir> [--force] [--negative]'],
])('callsheet %s succeeds', async ([line, output], { expect }) => {
  expect(await callsheet(project, ...line.split(' '))).toEqual({
    exitCode: 0,
    stdout: expect.stringContaining(output),
    stderr: '',
  })
})

test.concurrent.for([
  ['', 'A command is required. Run "callsheet --help" to list the commands.'],
  ['reprot', 'Unknown command "reprot". Did you mean "report"?'],
  ['run', 'There is no "callsheet run" command. To run scripts, use "npx vitest" or "npx jest".'],
  ['--verison', 'Unknown flag "--verison". Did you mean "--version"?'],
  ['report', '<recordings> is missing.'],
  ['report a --opnapi b', 'Unknown flag "--opnapi". Did you mean "--openapi"?'],
  ['report a -out b', 'Unknown flag "-out". Did you mean "--out"?'],
  ['report a --out --openapi b', '--out requires a value: --out <dir>.'],
  ['report a --out b --out c', '--out was passed twice.'],
  ['report a --min-coverage 80', '--min-coverage requires --openapi.'],
  [
    'report a --openapi b --min-coverage most',
    '--min-coverage takes a number from 0 to 100, but found "most".',
  ],
  [
    'report a --openapi b --min-coverage 101',
    '--min-coverage takes a number from 0 to 100, but found "101".',
  ],
  [
    'report a --openapi b --min-coverage 0.9',
    '--min-coverage takes a percentage. Write 90, or 0.9% if you mean that.',
  ],
  ['generate a', '--out <dir> is missing.'],
  ['generate a b --out c', 'Expected one document, but found "a" and "b".'],
  ['generate a --out b --force=false', '--force does not take a value.'],
])('callsheet %s is bad usage', async ([line, message], { expect }) => {
  expect(await callsheet(project, ...line.split(' ').filter(Boolean))).toEqual({
    exitCode: 2,
    stdout: '',
    stderr: expect.stringContaining(`callsheet: ${message}\n\nUsage: callsheet `),
  })
})
