import { phrases } from '../../i18n/language.ts';

export const text = phrases({
  about: [
    'Roles give users and tokens the right to read or write configs, and to register instances.',
    '角色授予用户和令牌读写配置、注册实例的权限。',
  ],
  off: [
    'Access control is off: everyone who reaches this address is an administrator. Start the control plane with --admin-password to turn it on.',
    '访问控制未启用：能访问此地址的人都是管理员。启动控制面时加上 --admin-password 即可启用。',
  ],
  users: ['Users', '用户'],
  roles: ['Roles', '角色'],
  tokens: ['Tokens', '令牌'],
  search: ['Search by name or role', '按名称或角色搜索'],
  created: ['Created', '创建时间'],

  newUser: ['New user', '新建用户'],
  noUsers: ['There are no users', '还没有用户'],
  you: ['You', '当前用户'],
  keepPassword: ['Leave it empty to keep the present one.', '留空则保持不变。'],
  deletingUser: [
    'Their sessions end, and clients that log in with this name are refused.',
    '该用户的会话将结束，使用此用户名登录的客户端将被拒绝。',
  ],

  newRole: ['New role', '新建角色'],
  noRoles: ['There are no roles', '还没有角色'],
  builtIn: ['Built in', '内置'],
  rights: ['Rights', '权限'],
  allNamespaces: ['All namespaces', '所有命名空间'],
  none: ['No access', '无权限'],
  read: ['Read', '只读'],
  write: ['Read and write', '读写'],
  register: ['Register instances', '注册实例'],
  readAndRegister: ['Read, and register instances', '只读并可注册实例'],
  wholeNamespaces: ['Rights in whole namespaces', '整个命名空间的权限'],
  readPatterns: ['Further configs that it may read', '另外可读的配置'],
  writePatterns: ['Further configs that it may read and write', '另外可读写的配置'],
  patternsHint: [
    'Write one NAMESPACE/GROUP/DATA-ID on each line, with * for any text.',
    '每行一个 命名空间/分组/Data ID，* 表示任意文本。',
  ],
  roleExists: ['A role of this name exists already.', '已存在同名角色。'],
  deletingRole: ['Only a role that nobody holds can be deleted.', '只能删除未被使用的角色。'],

  newToken: ['New token', '新建令牌'],
  noTokens: ['There are no tokens', '还没有令牌'],
  noTokensHint: ['Give each proxy fleet and pipeline a token of its own.', '建议为每组代理和每条流水线单独创建令牌。'],
  createdBy: ['Created by', '创建者'],
  expires: ['Expires', '过期时间'],
  never: ['Never', '永不过期'],
  days: ['Days until it expires', '有效天数'],
  daysHint: ['Leave it empty for a token that does not expire.', '留空表示永不过期。'],
  pickRole: ['Choose at least one role.', '请至少选择一个角色。'],
  secretTitle: ['Copy the token now', '请立即复制令牌'],
  secretHint: ['It is shown only this once.', '令牌只显示这一次。'],
  deletingToken: ['Whatever uses this token is refused from now on.', '使用此令牌的程序将立即被拒绝。'],
});
