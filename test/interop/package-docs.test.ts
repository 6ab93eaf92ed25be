import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { startScript } from '../support/child.js'
import { supervisorForTest } from '../support/services.js'

const PAGE = `# The \`first\` page
[fine](#the-first-page) [fine](other.md#twice-1) [fine](https://example.com/none.md) \`[code](none.md)\`
[no file](none.md)

| A |
|---|
| [no heading](other.md#thrice) |

\`\`\`ts
import { Deimos } from 'deimos-ts'
const deimos = new Deimos()
\`\`\`

\`\`\`sh
# thrice
\`\`\`

- In a list:
  \`\`\`ts
  import { Deimos } from 'deimos-ts'
  new Deimos({ kafkaa: {} })
  \`\`\`

\`\`\`ts
await deimos.stop()
\`\`\`
`

test('the check of the manual names the line of each broken link and sample, and of nothing else', async () => {
  const folder = supervisorForTest().folder('docs')
  writeFileSync(join(folder, 'page.md'), PAGE.replaceAll('\n', '\r\n'))
  writeFileSync(join(folder, 'other.md'), '# Twice\n# Twice\n```sh\n# thrice\n```\n')
  const { code, stderr } = await startScript('scripts/check-docs.ts', [join(folder, 'page.md')]).exited
  expect(stderr.replaceAll(`${folder}/`, '').trim().split('\n')).toEqual([
    'page.md:3: the link "none.md" leads to no file',
    'page.md:7: the link "other.md#thrice" leads to no heading',
    expect.stringMatching(/^page.md:21: .*'kafkaa'/),
    expect.stringMatching(/^page.md:25: Cannot find name 'deimos'/),
  ])
  expect(code).toBe(1)
})
