import { cpSync, existsSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, inject, it, onTestFinished } from 'vitest'
import { configs, REPO } from '../../support/project.ts'
import { serve } from '../../support/server.ts'
import { Consumer } from './consumer.ts'
import { exec } from './npm.ts'

const tool = (name: string, args: string[]) =>
  exec(join(REPO, 'node_modules/.bin', name), args, { env: { ...process.env, NO_COLOR: '1' } }).catch(
    (error) => Promise.reject(new Error(error.stdout + error.stderr)),
  )

it('satisfies publint', async () => {
  expect((await tool('publint', ['run', inject('tarball'), '--strict'])).stdout).toContain('All good')
})

it('satisfies arethetypeswrong', async () => {
  expect((await tool('attw', [inject('tarball')])).stdout).toContain('No problems found')
})

/** A repository of the files as they are now, so that the checkout's branch, depth and HEAD do not matter. */
async function snapshotRepository() {
  const folder = mkdtempSync(join(tmpdir(), 'callsheet-git-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  const { stdout } = await exec('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: REPO,
  })
  for (const name of stdout.split('\0').filter((each) => each && existsSync(join(REPO, each))))
    cpSync(join(REPO, name), join(folder, name), { recursive: true })
  // Inside a Git hook, the GIT_* variables would point these commands at the checkout.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('GIT_')))
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com']
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'Snapshot']])
    await exec('git', args, { cwd: folder, env })
  return folder
}

it('builds itself when installed from a Git URL, and runs a script', { tags: 'git' }, async () => {
  const [repository, server] = await Promise.all([snapshotRepository(), serve()])
  expect(existsSync(join(repository, 'dist'))).toBe(false)
  const project = new Consumer({ ...configs({ baseUrl: server.url }), 'a.test.json': { GET: '/health' } })
  onTestFinished(() => project.remove())

  await project.install([`git+${pathToFileURL(repository)}`, 'vitest@4'])
  const { tests, output } = await project.run('vitest')

  expect(tests, output).toMatchObject([{ status: 'passed' }])
  expect(server.calls()).toEqual(['GET /health'])
})

it('goes from an empty folder to a green test with init', async () => {
  const project = new Consumer({})
  onTestFinished(() => project.remove())
  await project.install([inject('tarball')])

  const { printed, output } = await project.init()
  expect(printed).toContain('npm install -D vitest')
  expect(output).toMatch(/Tests +1 passed \(1\)/)
})
