import { expect, it } from 'vitest'
import { BINARIES, follow } from '../../support/hosts.ts'
import { createProject } from '../../support/project.ts'
import { save } from '../../support/watcher.ts'
import { readPage, TUTORIAL } from './pages.ts'

const PROGRAMS = { ...BINARIES, callsheet: 'node_modules/callsheet/dist/cli.mjs' }

const steady = (output: string) =>
  output
    .replace(/127\.0\.0\.1:\d+/g, '127.0.0.1:PORT')
    .replace(/\(\d+ ms\)/g, '(N ms)')
    .replace(/ +$/gm, '')

it('the tutorial runs from top to bottom, and prints what it shows', async () => {
  const project = createProject()
  const { blocks } = readPage(TUTORIAL)
  let watcher: ReturnType<typeof follow> | undefined
  let [output, lastFile] = ['', '']
  const nextRun = async () => (await watcher.next(/(?:Waiting|Watching) for file changes/)).printed

  for (const { language, code, file = lastFile, place } of blocks) {
    if (language === 'text') {
      expect(steady(output), place).toContain(code)
    } else if (code === 'npx vitest\n') {
      // Without a terminal, Vitest watches only when it is told to.
      watcher = follow(project.spawn([PROGRAMS.vitest, '--watch']))
      output = await nextRun()
    } else if (language === 'sh') {
      const [, program, ...words] = code.trim().split(' ')
      output = (await project.node([PROGRAMS[program], ...words])).output
    } else {
      const [before, after] = code.split('\n').map((line) => line.slice(1))
      if (language === 'diff') expect(project.read(file), place).toContain(before)
      save(project, (lastFile = file), language === 'diff' ? project.read(file).replace(before, after) : code)
      if (watcher) output = await nextRun()
    }
  }
  expect(watcher).toBeDefined()
})
